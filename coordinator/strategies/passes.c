/* Loops over agents, shared among the shards, and the rounds that finish the turns which had to wait. */
#include "coordinator/strategies/stepper.h"

#include "coordinator/habitat/index.h"

/* A lineup pays when at least one agent in this many has a turn. */
enum { LINEUP_SHARE = 16 };

static void put_by(shard *worker) {
    hand *own = &worker->hand;
    state_copy(herd_state(own->kind, own->slot), worker->backup, own->kind->size);
    if (worker->resuming)
        own->failed |= !buffer_add(&worker->parked, worker->resuming, parking_span(worker->resuming));
    else
        own->failed |= !BUFFER_PUSH(handle, &worker->missed, handle_of(own->kind, own->slot));
    worker->resuming = NULL;
    shard_unlatch(worker);
    if (own->home->racing && own->now.agent.step)
        shard_flush(worker);
}

void shard_guard(shard *worker, void (*body)(turn *now, void *argument), void *argument) {
    turn *now = &worker->hand.now;
    while (!now->error.kind && turn_guard(now, body, argument) == TURN_ABANDONED)
        put_by(worker);
    hand_unlock(&worker->hand);
    shard_unlatch(worker);
}

typedef struct {
    stepper *engine;
    herd *kind;
    selection chosen;
    size_t next, end; /* slots, or places in a list */
} pass;

static void pass_slots(turn *now, void *argument) {
    pass *job = argument;
    herd *kind = job->kind;
    const selection chosen = job->chosen;
    bool fetching = herd_reads_afar(kind) && now->agent.step;
    for (size_t page = job->next / PAGE_SLOTS, done = job->next % PAGE_SLOTS; page < job->end / PAGE_SLOTS;
         page++, done = 0) {
        if (!chosen.everywhere && !herd_lively(kind, page))
            continue;
        uint64_t left = herd_select(kind, page, chosen.mask, chosen.flags) & UINT64_MAX << done;
        if (fetching && !done)
            habitat_fetch_acquaintances(&job->engine->home, kind, page, left);
        while (left) {
            size_t slot = take_slot(page, &left);
            job->next = slot + 1;
            chosen.turn((shard *)now, kind, slot);
        }
    }
}

static void pass_pages(void *context, int member, size_t first, size_t end) {
    pass job = *(const pass *)context;
    job.end = job.next + end * PAGE_SLOTS;
    job.next += first * PAGE_SLOTS;
    shard_guard(&job.engine->shards[member], pass_slots, &job);
}

void stepper_pass(stepper *engine, herd *kind, size_t first_page, size_t end_page, selection chosen) {
    crew_run(engine->crew, end_page - first_page, &engine->costs.turns[kind->number], pass_pages,
             &(pass){engine, kind, chosen, first_page * PAGE_SLOTS, 0});
}

void stepper_take_turns(stepper *engine) {
    for (herd *kind = engine->home.herds; kind < engine->home.herds + engine->rules->type_count; kind++)
        if (kind->type->phases >> engine->home.phase & 1)
            stepper_pass(engine, kind, 0, herd_pages(kind),
                         (selection){engine->way->turn, DUE_MASK, AGENT_OWN, false});
}

void stepper_prepare(stepper *engine) {
    habitat *home = &engine->home;
    unsigned asked = 0;
    for (int i = 0; i < engine->shard_count; i++) {
        asked |= engine->shards[i].hand.unindexed;
        engine->shards[i].hand.unindexed = 0;
    }
    for (herd *kind = home->herds; kind < home->herds + engine->rules->type_count; kind++) {
        kind->sought_phases |= asked >> kind->number & 1 ? ~0U : 0;
        bool busy =
            engine->step == engine->context->first_step || engine->recent_turns * LINEUP_SHARE >= kind->own;
        if (kind->sought_phases >> home->phase & 1 && (busy || kind->index == INDEX_NONE))
            habitat_index(home, kind, home->frozen && busy ? INDEX_LINEUP : INDEX_CHAINS, engine->crew);
    }
}

static void pass_listed(turn *now, void *argument) {
    pass *job = argument;
    while (job->next < job->end) {
        handle who = BUFFER_ITEMS(handle, &job->engine->pointers)[job->next++];
        job->chosen.turn((shard *)now, habitat_herd(&job->engine->home, who), handle_slot(who));
    }
}

static void pass_part(void *context, int member, size_t first, size_t end) {
    pass job = *(const pass *)context;
    job.next = first;
    job.end = end;
    shard_guard(&job.engine->shards[member], pass_listed, &job);
}

static void pass_list(stepper *engine, agent_turn take, int64_t *cost) {
    crew_run(engine->crew, BUFFER_COUNT(handle, &engine->pointers), cost, pass_part,
             &(pass){.engine = engine, .chosen.turn = take});
}

void stepper_shuffle(const stepper *engine, buffer *items, size_t size) {
    uint64_t moment = (uint64_t)engine->step * HY_MAX_PHASES + (uint64_t)engine->home.phase;
    uint64_t lottery =
        random_at(engine->rules->seed, DRAWS_OF_ORDER, moment, (uint64_t)engine->home.land.rank).first;
    char kept[32];
    for (size_t left = items->size / size; left > 1; left--) {
        char *last = items->data + (left - 1) * size;
        char *other = items->data + random_below(scramble(lottery + left), left) * size;
        memcpy(kept, last, size);
        memmove(last, other, size);
        memcpy(other, kept, size);
    }
}

void stepper_take_turns_by_lot(stepper *engine) {
    engine->pointers.size = 0;
    for (const herd *kind = engine->home.herds; kind < engine->home.herds + engine->rules->type_count; kind++)
        for (size_t page = 0; kind->type->phases >> engine->home.phase & 1 && page < herd_pages(kind); page++)
            for (uint64_t left = herd_due(kind, page); left;)
                engine->home.failed |=
                    !BUFFER_PUSH(handle, &engine->pointers, handle_of(kind, take_slot(page, &left)));
    stepper_shuffle(engine, &engine->pointers, sizeof(handle));
    pass_list(engine, engine->way->turn, &engine->costs.turns[engine->home.phase]);
}

static void retry(stepper *engine, agent_turn again) {
    engine->pointers.size = 0;
    for (shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++) {
        engine->home.failed |= !buffer_add(&engine->pointers, worker->missed.data, worker->missed.size);
        worker->missed.size = 0;
    }
    pass_list(engine, again, &(int64_t){0});
}

typedef struct {
    buffer records;
    size_t next;
} queue;

static void resume_queue(turn *now, void *argument) {
    queue *waiting = argument;
    while (waiting->next < waiting->records.size) {
        const parking *one = (const parking *)(void *)(waiting->records.data + waiting->next);
        waiting->next += parking_span(one);
        shard_resume((shard *)now, one);
    }
}

/* Each shard goes on with the turns that it began, whichever thread now does the work. */
static void resume_shards(void *context, int member, size_t first, size_t end) {
    (void)member;
    stepper *engine = context;
    for (shard *worker = engine->shards + first; worker < engine->shards + end; worker++) {
        queue waiting = {worker->parked, 0};
        worker->parked = (buffer){0};
        shard_guard(worker, resume_queue, &waiting);
        waiting.records.size = 0;
        if (worker->parked.data)
            buffer_free(&waiting.records);
        else
            worker->parked = waiting.records;
    }
}

static signals unfinished(const stepper *engine) {
    signals own = {0};
    for (const shard *worker = engine->shards; worker < engine->shards + engine->shard_count; worker++) {
        own.missed |= worker->missed.size != 0;
        own.parked |= worker->parked.size != 0;
        for (size_t at = 0; at < worker->parked.size && !own.undecided;) {
            const parking *one = (const parking *)(void *)(worker->parked.data + at);
            own.undecided = !one->decided;
            at += parking_span(one);
        }
    }
    return own;
}

bool stepper_complete(stepper *engine, agent_turn again) {
    for (;;) {
        signals own = unfinished(engine), any = own;
        if (!sync_supply(&engine->link, &any))
            return false;
        if (!any.missed && !any.parked)
            return true;
        if (own.missed || own.parked)
            stepper_prepare(engine);
        if (any.missed)
            retry(engine, again);
        else if (any.undecided && !stepper_decide(engine))
            return false;
        else
            crew_run(engine->crew, (size_t)engine->shard_count, &engine->costs.settling, resume_shards,
                     engine);
    }
}

static void show_pages(void *context, int member, size_t first, size_t end) {
    const pass *job = context;
    shard *worker = &job->engine->shards[member];
    herd *kind = job->kind;
    bool frozen = job->engine->home.frozen;
    for (size_t page = first; page < end; page++) {
        if (!herd_lively(kind, page))
            continue;
        bool awake = false;
        for (uint64_t left = frozen ? herd_select(kind, page, AGENT_ACTED, AGENT_ACTED) : 0; left;) {
            size_t slot = take_slot(page, &left);
            unsigned flags = herd_flags(kind, slot);
            awake |= !(flags & (AGENT_ASLEEP | AGENT_DYING));
            herd_set_flags(kind, slot, flags & ~(unsigned)AGENT_ACTED);
            shard_end(worker, kind, slot, flags & AGENT_DYING);
        }
        if (!awake && !herd_select(kind, page, AGENT_OWN | AGENT_ASLEEP, AGENT_OWN))
            atomic_store_explicit(&kind->lively[page], false, memory_order_relaxed);
    }
}

void stepper_show(stepper *engine) {
    for (herd *kind = engine->home.herds; kind < engine->home.herds + engine->rules->type_count; kind++)
        if (kind->type->phases >> engine->home.phase & 1 || !engine->shards->hand.now.agent.step)
            crew_run(engine->home.frozen ? engine->crew : NULL, herd_pages(kind),
                     &engine->costs.showing[kind->number], show_pages,
                     &(pass){.engine = engine, .kind = kind});
}
