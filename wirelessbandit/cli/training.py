"""What ``train`` prints when it is done."""

from ..rl.training import Training
from ..tracking.logs import tensorboard_command
from .output import aside, print_json


def show_training(training: Training, as_json: bool) -> None:
    """Say where the policy is, and how to compare it with other agents."""
    with aside(as_json):
        print(f"\nTrained for {training.steps:,} steps.\n")
        print(f"Policy:  {training.policy_path}")
        if training.model_path is not None:
            print(f"Model:   {training.model_path}")
        print(f"Curves:  {tensorboard_command(training.path)}")
        print(f"Compare: {training.compare_command}")
    if as_json:
        model = None if training.model_path is None else str(training.model_path)
        files = {"policy": str(training.policy_path), "model": model}
        print_json({"steps": training.steps, "agent": training.agent, **files})
