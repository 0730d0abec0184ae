"""A distributed scheduler, written as the program of one node.

wirelessbandit compare --agent examples/node_agent.py --agent confirm-ucb --slots 10000
"""

import gymnasium as gym

import wirelessbandit as wb


class AskTheBest(wb.NodeAgent):
    """A free node asks along its heaviest link. A free node that hears one request accepts it."""

    budget = 8  # mini-slots in each slot
    strict_radio = True  # a node that holds a link transmits, whatever the other end holds

    def set_up(self, seed: int) -> None:
        self.successes = dict.fromkeys(self.neighbours, 1.0)
        self.plays = dict.fromkeys(self.neighbours, 1.0)

    def begin_slot(self, observation: wb.LocalObservation) -> None:
        for link, outcome in observation.outcomes.items():
            self.successes[link] += outcome
            self.plays[link] += 1
        self.scheduled = None
        self.weights = {
            link: queue * self.successes[link] / self.plays[link]
            for link, queue in observation.queues.items()
            if queue > 0
        }

    def send(self, mini_slot: int) -> wb.Note | None:
        # A node that sends cannot hear, so it listens half of the time.
        if self.scheduled is None and self.weights and self.generator.random() < 0.5:
            return self.note(max(self.weights, key=self.weights.__getitem__), "may I?")
        return None

    def receive(self, message: wb.Note, mini_slot: int) -> wb.Note | None:
        if message.content == "busy":
            del self.weights[message.link]
            return None
        if self.scheduled is not None:
            return self.note(message.link, "busy")
        self.scheduled = message.link
        return self.note(message.link, "yes") if message.content == "may I?" else None


if __name__ == "__main__":
    env = gym.make("WirelessBandit-v0", load=0.7, frame_length=1000, slots=2000)
    for frame in wb.play(env, AskTheBest(), seed=0):
        print(
            f"frame {frame.index}: mean backlog {frame.mean_backlog:.1f}, "
            f"{frame.control_messages:.2f} messages per node and slot"
        )
