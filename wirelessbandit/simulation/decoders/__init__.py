"""From the actions of neural policies to schedules: priorities, biases and single choices."""
