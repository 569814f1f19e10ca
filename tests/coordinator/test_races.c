/* Seeded random worlds under the racing strategies, on random plans, with a checkpoint halfway. No result can
 * be predicted, so the model keeps books, and they must balance. Arguments: how many worlds, and the first
 * seed. */
#include "agents/random.h"
#include "tests/models/models.h"
#include "tests/support/trial.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    int width, height, traders;
    unsigned flags;
} params;

typedef struct {
    int x, y;
    int coins, sent, heard;
    int64_t next; /* the moment of its next update or, after a sleep, the earliest */
    bool slept;
} trader;

enum { STEPS = 24, PHASES = 2, PURSE = 5, LOAF = 3 };
enum { CRUMBS, DUST };
enum { BIRTHS, DEATHS, BURIED, EATEN, SHED, CAPTURES, SURRENDERS };

static void setup(hy_world *world, const void *given) {
    const params *p = given;
    hy_grid(world, p->width, p->height, p->flags);
    hy_network(world, HY_WEIGHTED);
    hy_populate(world, 0, p->traders);
}

static void arrive(hy_agent *self) {
    trader *me = hy_state(self);
    me->coins = PURSE;
    me->next = PHASES;
}

/* Each message is a coin. Those for the next id are numbered. */
static void pay(hy_agent *self, hy_id to) {
    trader *me = hy_state(self);
    int number = to == hy_id_of(self) + 1 ? ++me->sent : 0;
    me->coins--;
    hy_send(self, to, &number, sizeof number);
}

static void be_paid(hy_agent *self, const hy_message *coin) {
    trader *me = hy_state(self);
    int number = *(const int *)coin->data;
    me->coins++;
    if (number && number != ++me->heard)
        hy_fail(self, "message %d came in place of %d", number, me->heard);
}

static void keep_time(hy_agent *self) {
    trader *me = hy_state(self);
    int64_t moment = hy_step(self) * PHASES + hy_phase(self);
    if (me->slept ? moment < me->next : moment != me->next)
        hy_fail(self, "it has a turn at moment %" PRId64 ", not %" PRId64, moment, me->next);
    me->next = moment + 1;
    me->slept = false;
}

static hy_id somebody(hy_agent *self) {
    hy_agents found = hy_chance(self, 0.5) ? hy_linked(self) : hy_neighbours(self, 0, 2);
    return found.count ? hy_ids(self, found)[hy_below(self, found.count)] : hy_random_agent(self);
}

static hy_cell somewhere(hy_agent *self) {
    hy_cell around[8], far = hy_chance(self, 0.1) ? hy_random_empty_cell(self) : HY_NOWHERE;
    int count = hy_adjacent(self, around);
    return far != HY_NOWHERE ? far : count ? around[hy_below(self, count)] : hy_here(self);
}

static bool is_exclusive(const hy_agent *self) {
    return ((const params *)hy_params(self))->flags & HY_EXCLUSIVE;
}

/* Claim 0 is for a crumb. On an exclusive grid claim 1 is for a cell. Any further one is for an agent. Even
 * ids die only by capture, so each capture must be felt. */
static void trade(hy_agent *self) {
    keep_time(self);
    hy_id other = somebody(self);
    pay(self, hy_chance(self, 0.5) ? hy_id_of(self) + 1 : other);
    if (hy_chance(self, 0.3))
        hy_link(self, other, hy_random(self));
    else if (hy_chance(self, 0.5))
        hy_unlink(self, other);
    hy_layer_add(self, DUST, somewhere(self), 1);
    hy_tally(self, SHED, 1);
    hy_cell plate = somewhere(self);
    double crumbs = fmax(1, hy_layer_at(self, CRUMBS, plate));
    hy_claim_value(self, CRUMBS, plate, crumbs, crumbs - 1);
    if (!is_exclusive(self))
        hy_move_to(self, somewhere(self));
    else if (hy_chance(self, 0.1))
        hy_claim_room(self, somewhere(self));
    else
        hy_claim_move(self, somewhere(self));
    if (other % 2 == 0 && other != hy_id_of(self) && hy_chance(self, 0.1))
        hy_claim_agent(self, other);
}

static void pass_away(hy_agent *self) {
    hy_tally(self, DEATHS, 1);
    hy_tally(self, BURIED, ((trader *)hy_state(self))->coins);
    hy_die(self);
}

static void give_birth(hy_agent *self, hy_cell cell) {
    hy_id id;
    hy_point place = hy_cell_position(self, cell);
    *(trader *)hy_spawn(self, 0, &id) =
        (trader){(int)place.x, (int)place.y, .next = (hy_step(self) + 1) * PHASES};
    hy_tally(self, BIRTHS, 1);
    hy_link(self, id, 1);
    pay(self, id);
}

static void settle(hy_agent *self) {
    hy_id other = somebody(self);
    hy_tally(self, EATEN, hy_won(self, 0));
    hy_tally(self, CAPTURES, hy_won(self, 1 + is_exclusive(self)));
    hy_cell cradle = is_exclusive(self) ? hy_claim_target(self, 1) : hy_here(self);
    if (is_exclusive(self) ? hy_won(self, 1) && cradle != hy_here(self) : hy_chance(self, 0.03))
        give_birth(self, cradle);
    if (hy_id_of(self) % 2 && hy_chance(self, 0.03)) {
        pass_away(self);
    } else if (hy_chance(self, 0.1)) {
        ((trader *)hy_state(self))->slept = true;
        hy_watch(self, other);
        hy_watch_cell(self, CRUMBS, somewhere(self));
        hy_sleep_until(self, hy_step(self) + 4);
    }
}

static void surrender(hy_agent *self, hy_id winner) {
    (void)winner;
    hy_tally(self, SURRENDERS, 1);
    if (hy_chance(self, 0.5))
        pass_away(self);
}

static const hy_model market = {
    HY_MODEL("market"),
    HY_PARAMS(params),
    .params = {{HY_FIELD(params, width)},
               {HY_FIELD(params, height)},
               {HY_FIELD(params, traders)},
               {HY_FIELD(params, flags)}},
    .setup = setup,
    .phases = {"morning", "evening"},
    .types = {{HY_TYPE(trader),
               .fields = {{HY_FIELD(trader, x)},
                          {HY_FIELD(trader, y)},
                          {HY_FIELD(trader, coins)},
                          {HY_FIELD(trader, sent), .secret = true},
                          {HY_FIELD(trader, heard), .secret = true},
                          {HY_FIELD(trader, next), .secret = true},
                          {HY_FIELD(trader, slept), .secret = true}},
               .init = arrive, .receive = be_paid, .update = trade, .settle = settle, .claimed = surrender}},
    .layers = {{"crumbs", .initial = LOAF}, {"dust", .diffusion = 0.25}},
    .metrics = {{"births", .kind = HY_TOTAL},
                {"deaths", .kind = HY_TOTAL},
                {"buried", .kind = HY_TOTAL},
                {"eaten", .kind = HY_TOTAL},
                {"shed", .kind = HY_TOTAL},
                {"captures", .kind = HY_TOTAL},
                {"surrenders", .kind = HY_TOTAL},
                {"traders", .kind = HY_COUNT},
                {"coins", HY_SUM, .field = "coins"},
                {"crumbs", HY_SUM, .layer = "crumbs"},
                {"dust", HY_SUM, .layer = "dust"}},
};

static uint64_t worlds = 30, first_seed = 1, seed, draws;
static char description[200];

static int pick(int count) {
    return (int)random_below(random_at(seed, ++draws, 0, 0).first, (uint64_t)count);
}

static void assert_balances(const char *what, double found, double expected) {
    if (fabs(found - expected) > 1e-6)
        fail_msg("%s: %s come to %g, not %g", description, what, found, expected);
}

static void assert_books_balance(const trial_result *run) {
    double founders = (double)run->rules->founders;
    assert_balances("traders", trial_last(run, "traders"),
                    founders + trial_last(run, "births") - trial_last(run, "deaths"));
    assert_balances("agents", (double)run->agent_count, trial_last(run, "traders"));
    assert_balances("coins",
                    trial_last(run, "coins") + trial_last(run, "buried") +
                        (double)(run->end->pending + run->end->dropped),
                    PURSE * founders);
    assert_balances("crumbs", trial_last(run, "crumbs") + trial_last(run, "eaten"),
                    LOAF * (double)space_cells(&run->rules->space));
    assert_balances("grains of dust", trial_last(run, "dust"), trial_last(run, "shed"));
    assert_balances("updates", (double)run->end->updates, trial_last(run, "shed"));
    assert_balances("surrenders", trial_last(run, "surrenders"), trial_last(run, "captures"));
    for (size_t i = 0; i < run->agent_count; i++) {
        const trader *one = run->agents[i].state;
        if (!one->slept)
            assert_balances("a trader's turns", (double)one->next, (double)(run->end->steps + 1) * PHASES);
        for (size_t j = 0; j < i && run->rules->space.exclusive; j++) {
            const trader *other = run->agents[j].state;
            assert_balances("those in one cell", 1 + (one->x == other->x && one->y == other->y), 1);
        }
    }
}

/* The two ends of a link between the living cancel, if both are there with one weight. */
static void assert_links_are_mutual(const trial_result *run) {
    uint64_t ends = 0;
    for (size_t at = 0; at < run->checkpoint.size;) {
        const piece *one = (const void *)(run->checkpoint.data + at);
        at += one->size;
        agent_record agent;
        for (size_t offset = 0;
             one->kind == PIECE_AGENTS && piece_next_agent(run->rules, one, &offset, &agent);)
            for (const agent_link *link = agent.links; link && link < agent.links + agent.link_count; link++)
                if (trial_agent(run, link->to))
                    ends ^= scramble(scramble((uint64_t)agent.id) + scramble((uint64_t)link->to) +
                                     (uint64_t)(link->weight * 0x1p53));
    }
    if (ends)
        fail_msg("%s: the ends of a link differ", description);
}

static trial_result *run_on_random_plan(trial what, int64_t steps) {
    what.nodes = 1 + pick(4);
    what.jitter = pick(4) ? 0 : 100000;
    what.checkpoints = what.may_fail = true;
    run_settings *settings = &what.settings;
    settings->steps = steps;
    settings->threads = 1 + pick(3);
    settings->sync = (sync_method)pick(2);
    settings->split = pick(4) ? SPLIT_AUTO : SPLIT_RANDOM;
    settings->max_lead = settings->strategy == STRATEGY_ACTOR ? pick(7) : 0;
    snprintf(description, sizeof description, "seed %" PRIu64 ", %s %s, to step %d on %d nodes of %d threads",
             seed, what.model->name, what.params, (int)steps, what.nodes, settings->threads);
    trial_result *run = trial_run(&what);
    if (run->end->ending != ENDED_STEPS)
        fail_msg("%s: %s", description, run->end->error.text);
    assert_int_equal(run->checkpoint_step, steps);
    return run;
}

static void a_market_keeps_its_books(void **state) {
    static const unsigned shapes[] = {0, HY_FOUR_WAY, HY_HEXAGONS};
    for (seed = first_seed; seed < first_seed + worlds; seed++) {
        draws = 0;
        int width = 1 + pick(30), height = 2 + 2 * pick(15), traders = 1 + pick(width * height);
        unsigned flags = shapes[pick(3)];
        flags |= (unsigned)pick(2) * HY_TORUS;
        flags |= (unsigned)pick(2) * HY_EXCLUSIVE;
        char text[100];
        snprintf(text, sizeof text, "width=%d height=%d traders=%d flags=%u", width, height, traders, flags);
        trial what = {&market, text, seed, .settings.strategy = *(const strategy *)*state};
        trial_result *half = run_on_random_plan(what, STEPS / 2);
        assert_books_balance(half);
        what.resume = half;
        trial_result *whole = run_on_random_plan(what, STEPS);
        assert_books_balance(whole);
        assert_links_are_mutual(whole);
        trial_free(half);
        trial_free(whole);
    }
}

/* These fail if they see a secret or a wrong offset. They declare bounds, and keep them however others move.
 */
static void the_test_models_break_no_rule(void **state) {
    static const trial subjects[] = {{&governed_society, .params = "pattern=at_random"},
                                     {&meadow, .params = "hexagons=true torus=true"},
                                     {&meadow, .params = "exclusive=true"},
                                     {&swarm, .params = "width=18 depth=11 torus=true"},
                                     {&scented_swarm, .params = ""}};
    for (seed = first_seed; seed < first_seed + worlds / 2; seed++) {
        draws = 0;
        trial what = subjects[seed % (sizeof subjects / sizeof *subjects)];
        what.seed = seed;
        what.settings.strategy = *(const strategy *)*state;
        trial_result *run = run_on_random_plan(what, STEPS);
        assert_int_equal(run->row_count, STEPS + 1);
        assert_int_equal(run->agent_count, run->end->agents);
        trial_free(run);
    }
}

#define UNDER(test, how)                                                                                     \
    {                                                                                                        \
#test " " #how, test, .initial_state = &(strategy) { how }                                           \
    }

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        UNDER(a_market_keeps_its_books, STRATEGY_CONCURRENT),
        UNDER(a_market_keeps_its_books, STRATEGY_ACTOR),
        UNDER(the_test_models_break_no_rule, STRATEGY_CONCURRENT),
        UNDER(the_test_models_break_no_rule, STRATEGY_ACTOR),
    };
    worlds = argc > 1 ? strtoull(argv[1], NULL, 10) : getenv("HYLA_SANITIZER") ? 10 : worlds;
    first_seed = argc > 2 ? strtoull(argv[2], NULL, 10) : first_seed;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
