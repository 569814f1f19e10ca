"""Of a link that a file repeats the last weight counts, however the file is shared out among nodes."""
import random
import unittest

from command import CommandTest

MODEL = """#include <hyla/model.h>
typedef struct { double strength; } end;
static void setup(hy_world *world, const void *given) { hy_network(world, HY_WEIGHTED); }
static void weigh(hy_agent *self) {
    hy_agents others = hy_linked(self);
    for (int i = 0; i < others.count; i++)
        ((end *)hy_state(self))->strength += hy_weights(self, others)[i];
}
const hy_model hy_this_model = {HY_MODEL("ties"), .steps = 1, .setup = setup,
    .types = {{HY_TYPE(end), .fields = {{HY_FIELD(end, strength)}}, .update = weigh}}};
"""
ENDS = 400


class GivenLinks(CommandTest):
    def test_the_last_weight_counts(self):
        chance = random.Random(1)
        links = [(*chance.sample(range(ENDS), 2), chance.randrange(1000)) for _ in range(60_000)]
        self.write("ties.c", MODEL)
        self.write("ties.edgelist", "".join(f"{a} {b} {weight}\n" for a, b, weight in links))
        expected = [0] * ENDS
        for ends, weight in {frozenset(link[:2]): link[2] for link in links}.items():
            for end in ends:
                expected[end] += weight
        for plan in "--threads 1", "--nodes 3", "--nodes 3 --strategy sequential":
            self.summary("ties.c --set input.links=ties.edgelist", plan)
            self.assertTrue([float(row["strength"]) for row in self.rows("out/agents.csv")] == expected, plan)


if __name__ == "__main__":
    unittest.main()
