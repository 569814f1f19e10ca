"""final-links.csv holds the network that the agents see, under every plan, and can be read back."""
import unittest

from command import CommandTest

MODEL = """#include <hyla/model.h>
typedef struct { int degree; double strength; } member;
typedef struct { unsigned flags; } options;
static void setup(hy_world *world, const void *given) {
    hy_network(world, ((const options *)given)->flags);
    hy_populate(world, 0, 300);
}
static void live(hy_agent *self) {
    member *me = hy_state(self);
    hy_agents others = hy_linked(self);
    *me = (member){others.count};
    for (int i = 0; i < others.count; i++)
        me->strength += hy_weights(self, others)[i];
    bool weighted = ((const options *)hy_params(self))->flags & HY_WEIGHTED;
    if (hy_step(self) > 5 || hy_given(hy_world_of(self), HY_GIVEN_LINKS))
        return;
    hy_link(self, hy_random_agent(self), weighted ? hy_below(self, 40) / 4.0 : 1);
    if (others.count && hy_chance(self, 0.2))
        hy_unlink(self, hy_ids(self, others)[0]);
    hy_id child;
    if (hy_chance(self, 0.05) && hy_spawn(self, 0, &child))
        hy_link(self, child, 1);
    if (hy_chance(self, 0.05))
        hy_die(self);
}
const hy_model hy_this_model = {HY_MODEL("club"), .steps = 6, .setup = setup,
    HY_PARAMS(options), .params = {{HY_FIELD(options, flags), .initial = FLAGS}},
    .types = {{HY_TYPE(member), .fields = {{HY_FIELD(member, degree)}, {HY_FIELD(member, strength)}},
               .update = live}}};
"""
RUN = "club.c --set output.links=true"


class FinalLinks(CommandTest):
    def assert_links_are_those_seen(self, directed):
        agents = self.rows("out/agents.csv")
        found = {row["id"]: (0, 0.0) for row in agents}
        for link in self.rows("out/final-links.csv"):
            self.assertIn(link["target"], found)
            for end in [link["source"]] + [link["target"]] * (not directed):
                found[end] = found[end][0] + 1, found[end][1] + float(link.get("weight", 1))
        self.assertEqual(found, {row["id"]: (int(row["degree"]), float(row["strength"])) for row in agents})

    def test_every_plan_writes_the_links_that_agents_see(self):
        for flags, heading in (("0", "source,target"), ("HY_WEIGHTED", "source,target,weight"),
                               ("HY_DIRECTED | HY_WEIGHTED", "source,target,weight")):
            self.write("club.c", MODEL.replace("FLAGS", flags))
            self.summary(RUN, "--threads 1")
            self.assert_links_are_those_seen("DIRECTED" in flags)
            expected = self.read("out/final-links.csv")
            self.assertEqual(expected.splitlines()[0], heading)
            self.assertGreater(len(expected.splitlines()), 500)
            self.write("agents.csv", self.read("out/agents.csv"))
            self.write("links.csv", expected)
            for plan in ("--threads 3 --set output.agents=false --set output.picture=false", "--nodes 3",
                         "--nodes 2 --set plan.schedule=resplit",
                         "--set input.agents=agents.csv --set input.links=links.csv"):
                self.summary(RUN, plan)
                self.assertTrue(self.read("out/final-links.csv") == expected, (flags, plan))

    def test_the_file_needs_the_setting_and_a_network(self):
        for words, written in (("rumor --set output.links=true", True), ("rumor", False),
                               ("life --set output.links=true", False)):
            self.summary(words, "--steps 1")
            self.assertEqual((self.folder / "out/final-links.csv").exists(), written)


if __name__ == "__main__":
    unittest.main()
