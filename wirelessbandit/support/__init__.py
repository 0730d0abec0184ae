"""Small tools that know nothing of networks: arrays, kernels, paths, text and specs."""
