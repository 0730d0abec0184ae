"""Output folders, for experiments and trainings alike: atomic files, locks and claims."""
