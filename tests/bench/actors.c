/* The workloads of baselines/actors.erl and baselines/actors_caf.cpp, with the same output.
 *
 *   actors pingpong|ring|fanin|spawn|idle|gossip THREADS */
#include <hyla/actor.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/clock.h"

enum { ROUND_TRIPS = 2000000, RING_ACTORS = 1000, RING_HOPS = 10000000, SENDERS = 100, PER_SENDER = 100000 };
enum { ARITY = 10, LEAVES = 1000000, IDLE_ACTORS = 1000000 };
enum { CELLS = 100000, ROUNDS = 20, NEIGHBOURS = 4, MODULUS = 1000003 };
enum { START, VALUE };

typedef struct {
    int64_t messages, checksum, bytes_per_actor;
} outcome;

static void *allocate(size_t size) {
    void *memory = calloc(1, size);
    if (!memory)
        abort();
    return memory;
}

static const int64_t *numbers(const hy_mail *mail) { return mail->data; }

static void send_value(hy_actor *self, hy_address to, int64_t value) {
    hy_actor_send(self, to, VALUE, &value, sizeof value);
}

static int64_t sum_results(hy_actor *self, int count) {
    int64_t sum = 0;
    while (count--)
        sum += *numbers(hy_actor_receive(self, VALUE, HY_FOREVER));
    return sum;
}

typedef struct {
    hy_address parent;
    int64_t left, sum;
} tally;

static tally *tally_new(hy_address parent, int64_t expected) {
    tally *count = allocate(sizeof *count);
    *count = (tally){.parent = parent, .left = expected};
    return count;
}

static void add(hy_actor *self, void *state, const hy_mail *mail) {
    tally *count = state;
    count->sum += *numbers(mail);
    if (--count->left == 0) {
        send_value(self, count->parent, count->sum);
        hy_actor_exit(self);
    }
}

static void pong(hy_actor *self, void *state, const hy_mail *mail) {
    (void)state;
    hy_actor_reply(self, mail, mail->data, mail->size);
}

static void ping(hy_actor *self, void *state, const hy_mail *mail) {
    static const hy_behaviour ponger = {"pong", pong, NULL};
    if (mail->kind == START) {
        send_value(self, hy_actor_spawn(self, &ponger, NULL), ROUND_TRIPS);
        return;
    }
    add(self, state, mail);
    if (*numbers(mail) > 1)
        send_value(self, mail->from, *numbers(mail) - 1);
}

static outcome run_pingpong(hy_actor *self) {
    static const hy_behaviour pinger = {"ping", ping, free};
    hy_actor_send(self, hy_actor_spawn(self, &pinger, tally_new(hy_actor_address(self), ROUND_TRIPS)), START,
                  NULL, 0);
    return (outcome){.messages = 2 * ROUND_TRIPS, .checksum = sum_results(self, 1)};
}

typedef struct {
    hy_address parent, next;
    int64_t index;
} ring_link;

static void relay(hy_actor *self, void *state, const hy_mail *mail) {
    ring_link *link = state;
    const int64_t *token = numbers(mail);
    if (mail->kind == START)
        *link = (ring_link){mail->from, (hy_address)token[0], token[1]};
    else if (token[0] == 1)
        send_value(self, link->parent, token[1] + link->index);
    else
        hy_actor_send(self, link->next, VALUE, (int64_t[]){token[0] - 1, token[1] + link->index}, 16);
}

static outcome run_ring(hy_actor *self) {
    static const hy_behaviour relayer = {"relay", relay, free};
    hy_address links[RING_ACTORS];
    for (int i = 0; i < RING_ACTORS; i++)
        links[i] = hy_actor_spawn(self, &relayer, allocate(sizeof(ring_link)));
    for (int i = 0; i < RING_ACTORS; i++)
        hy_actor_send(self, links[i], START, (int64_t[]){(int64_t)links[(i + 1) % RING_ACTORS], i}, 16);
    hy_actor_send(self, links[0], VALUE, (int64_t[]){RING_HOPS, 0}, 16);
    return (outcome){.messages = RING_HOPS, .checksum = sum_results(self, 1)};
}

static void flood(hy_actor *self, void *state, const hy_mail *mail) {
    (void)state;
    for (int64_t left = PER_SENDER; left > 0; left--)
        send_value(self, (hy_address)*numbers(mail), left);
    hy_actor_exit(self);
}

static outcome run_fanin(hy_actor *self) {
    static const hy_behaviour adder = {"sink", add, free}, flooder = {"flood", flood, NULL};
    hy_address sink = hy_actor_spawn(self, &adder, tally_new(hy_actor_address(self), SENDERS * PER_SENDER));
    for (int i = 0; i < SENDERS; i++)
        hy_actor_send(self, hy_actor_spawn(self, &flooder, NULL), START, &sink, sizeof sink);
    return (outcome){.messages = SENDERS * PER_SENDER, .checksum = sum_results(self, 1)};
}

static void subtree(hy_actor *self, void *state, const hy_mail *mail);

static void spawn_subtree(hy_actor *self, int64_t first, int64_t leaves) {
    static const hy_behaviour node = {"subtree", subtree, free};
    tally *count = leaves > 1 ? tally_new(hy_actor_address(self), ARITY) : NULL;
    hy_actor_send(self, hy_actor_spawn(self, &node, count), START, (int64_t[]){first, leaves}, 16);
}

static void subtree(hy_actor *self, void *state, const hy_mail *mail) {
    const int64_t *task = numbers(mail);
    if (mail->kind == VALUE) {
        add(self, state, mail);
    } else if (task[1] == 1) {
        send_value(self, mail->from, task[0]);
        hy_actor_exit(self);
    } else {
        for (int child = 0; child < ARITY; child++)
            spawn_subtree(self, task[0] + child * (task[1] / ARITY), task[1] / ARITY);
    }
}

static outcome run_spawn(hy_actor *self) {
    spawn_subtree(self, 0, LEAVES);
    return (outcome){.messages = (LEAVES * ARITY - 1) / (ARITY - 1), .checksum = sum_results(self, 1)};
}

static int64_t resident_bytes(void) {
    int64_t pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    if (!file || fscanf(file, "%*d %" SCNd64, &pages) != 1)
        abort();
    fclose(file);
    return pages * sysconf(_SC_PAGESIZE);
}

static void report_in(hy_actor *self, void *state, const hy_mail *mail) {
    (void)state;
    send_value(self, mail->from, 1);
}

static outcome run_idle(hy_actor *self) {
    static const hy_behaviour sleeper = {"sleeper", report_in, NULL};
    enum { BATCH = 1000 };
    int64_t before = resident_bytes(), started = 0;
    for (int first = 0; first < IDLE_ACTORS; first += BATCH) {
        for (int i = 0; i < BATCH; i++)
            hy_actor_send(self, hy_actor_spawn(self, &sleeper, NULL), START, NULL, 0);
        started += sum_results(self, BATCH);
    }
    return (outcome){IDLE_ACTORS, started, (resident_bytes() - before) / IDLE_ACTORS};
}

typedef struct {
    hy_address parent, peers[NEIGHBOURS];
    int64_t round, value;
    int64_t counts[2], sums[2]; /* by the round's parity: a neighbour is at most one round ahead */
} cell;

static void announce(hy_actor *self, const cell *me) {
    for (int i = 0; i < NEIGHBOURS; i++)
        hy_actor_send(self, me->peers[i], VALUE, (int64_t[]){me->round, me->value}, 16);
}

static void advance(hy_actor *self, cell *me) {
    for (int64_t side; me->parent && me->counts[side = me->round % 2] == NEIGHBOURS; announce(self, me)) {
        me->value = (me->value + me->sums[side]) % MODULUS;
        me->counts[side] = me->sums[side] = 0;
        if (++me->round == ROUNDS) {
            send_value(self, me->parent, me->value);
            hy_actor_exit(self);
            return;
        }
    }
}

static void gossip(hy_actor *self, void *state, const hy_mail *mail) {
    cell *me = state;
    if (mail->kind == START) {
        me->parent = mail->from;
        memcpy(me->peers, mail->data, sizeof me->peers);
        announce(self, me);
    } else {
        me->counts[numbers(mail)[0] % 2]++;
        me->sums[numbers(mail)[0] % 2] += numbers(mail)[1];
    }
    advance(self, me);
}

static outcome run_gossip(hy_actor *self) {
    static const hy_behaviour gossiper = {"cell", gossip, free};
    static const int offsets[NEIGHBOURS] = {-2, -1, 1, 2};
    hy_address *cells = allocate(CELLS * sizeof *cells), peers[NEIGHBOURS];
    for (int64_t i = 0; i < CELLS; i++) {
        cell *state = allocate(sizeof *state);
        state->value = i * i % MODULUS;
        cells[i] = hy_actor_spawn(self, &gossiper, state);
    }
    for (int i = 0; i < CELLS; i++) {
        for (int j = 0; j < NEIGHBOURS; j++)
            peers[j] = cells[(i + offsets[j] + CELLS) % CELLS];
        hy_actor_send(self, cells[i], START, peers, sizeof peers);
    }
    free(cells);
    return (outcome){.messages = CELLS * NEIGHBOURS * ROUNDS, .checksum = sum_results(self, CELLS)};
}

typedef struct {
    const char *name;
    outcome (*run)(hy_actor *self);
} workload;

static void measure(hy_actor *self, void *state, const hy_mail *mail) {
    const workload *chosen = mail->data;
    (void)state;
    int64_t start = clock_now();
    outcome result = chosen->run(self);
    printf("%s messages=%" PRId64 " seconds=%.4f checksum=%" PRId64, chosen->name, result.messages,
           (double)(clock_now() - start) / SECOND, result.checksum);
    if (result.bytes_per_actor)
        printf(" bytes_per_actor=%" PRId64, result.bytes_per_actor);
    putchar('\n');
}

static int run(const workload *chosen, int threads) {
    static const hy_behaviour measurer = {"main", measure, NULL};
    hy_runtime *runtime = hy_runtime_new(threads);
    bool done =
        runtime &&
        hy_runtime_post(runtime, hy_runtime_spawn(runtime, &measurer, NULL), START, chosen, sizeof *chosen) &&
        hy_runtime_wait(runtime, HY_FOREVER);
    hy_runtime_free(runtime);
    return !done;
}

int main(int argc, char **argv) {
    static const workload workloads[] = {{"pingpong", run_pingpong}, {"ring", run_ring},
                                         {"fanin", run_fanin},       {"spawn", run_spawn},
                                         {"idle", run_idle},         {"gossip", run_gossip}};
    for (size_t i = 0; argc == 3 && i < sizeof workloads / sizeof *workloads; i++)
        if (!strcmp(argv[1], workloads[i].name))
            return run(&workloads[i], atoi(argv[2]));
    fputs("usage: actors pingpong|ring|fanin|spawn|idle|gossip THREADS\n", stderr);
    return 2;
}
