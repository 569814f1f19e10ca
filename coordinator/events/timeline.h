/* All that a run of the event strategy holds. An agent is a *process*, known by its rank among the founders,
 * and bound to one *worker*, which alone touches it during a round. Between rounds all is committed, and the
 * conductor may touch anything. */
#pragma once

#include "coordinator/engine.h"
#include "coordinator/events/queue.h"
#include "coordinator/events/store.h"

enum {
    INLINE_STATE = 32,
    COPIED_STATE = 256, /* a larger state has a shadow after it, and only its changes are saved */
    MAX_PERSON_SIZE = 1 << 24
};

typedef struct record record;
typedef struct touch touch;

typedef struct {
    uint64_t sent;
    uint32_t handled; /* keys the random numbers */
    bool alive;
    uint8_t type;
} vitals;

typedef struct {
    _Alignas(CACHE_LINE) record *latest; /* of its uncommitted events */
    void *state;                         /* NULL until it is founded or loaded */
    vitals vitals;
    char small_state[INLINE_STATE];
} process;

/* A person never moves in memory: migration and sharing pass its address. */
typedef struct person {
    hy_id id;
    uint32_t size;
    atomic_int holder; /* the number, from 1, of the worker that may use what follows */
    uint64_t round;    /* `latest` is left over, and dangles, unless this is the present round */
    touch *latest;
    _Alignas(16) char bytes[];
} person;

typedef struct {
    hy_id id;
    person *who;
    uint32_t region; /* where the person lives; in `shares`, whom it is shared with */
} listing;

/* Listings, by id and then region. */
typedef struct {
    buffer residents, guests, shares;
    uint64_t births;
} region;

/* A removed person, whom guest lists may hold until the end of that instant. */
typedef struct {
    person *who;
    double time;
} departure;

typedef enum {
    NOTICE_EVENT,
    NOTICE_CANCEL, /* the anti-message */
    NOTICE_REDO,   /* an earlier event has used a person that this record's event used */
    NOTICE_CUT     /* the round ends sooner */
} notice_kind;

typedef struct {
    notice_kind kind;
    union {
        queue_entry entry;
        record *record;
        stamp limit;
    };
} notice;

/* Something that the balancer should know of. */
typedef struct {
    uint32_t from, to;
    enum { SAMPLE_HANDLED, SAMPLE_ACCESS, SAMPLE_SENT } kind;
    float nanoseconds; /* of SAMPLE_HANDLED */
} sample;

typedef struct {
    int64_t committed, rolled_back, dropped;
} event_counts;

/* What other workers write. */
typedef struct {
    _Alignas(CACHE_LINE) atomic_bool lock;
    atomic_bool filled, parked;
    atomic_bool summoned; /* to a round, whose orders the conductor has written */
    bool active;          /* counted in the timeline's `active` */
    buffer notices;
} letterbox;

/* The records of one round, and what hangs from them. */
typedef struct {
    buffer records; /* pointers, in the order of handling */
    buffer blocks, spare_blocks;
    char *next, *end;
    size_t bytes;
} history;

typedef struct worker {
    letterbox box;
    _Alignas(CACHE_LINE) turn turn;
    struct timeline *line;
    int number;
    hy_actor *actor;
    hy_address address;
    event_queue queue;
    shelf shelf;
    history history;
    buffer *outboxes; /* notices for each worker, itself too */
    buffer reading;   /* notices */
    buffer held;      /* the people that the running event has used */
    buffer unborn;    /* people whose birth was undone */
    buffer departed;  /* departures */
    buffer samples;

    bool speculating, sampling; /* during this round */
    stamp limit;                /* the last that this round handles */
    stamp now;                  /* of the running event, or the last one */
    uint32_t rank;              /* its process */
    record *running;            /* its record, if speculating */
    const listing *recent;      /* what it last took from a list */
    turn_outcome outcome;       /* of the last batch */
    bool idle;
    bool overfull;  /* the round has gone on for long enough */
    void *before;   /* room for any state */
    int batch;      /* how many events it handles before it sends its notices */
    size_t handled; /* in this round */
    size_t undone;  /* of those, since it last cut the round */

    event_counts counts;
    census *counted; /* tallies, and its share of the agents, in this step */
    bool stopping;
    bool failed;   /* a committed event did */
    fault failure; /* of that, or of the last batch */
} worker;

typedef struct timeline {
    const engine_context *context;
    const schema *rules;
    store store;
    uint32_t count;
    uint64_t counters_loaded; /* from a checkpoint */
    bool dense;               /* ids are ranks */
    process *processes;
    region **regions; /* NULL for a process that never had people */
    uint16_t *owners;
    worker *workers;
    int worker_count, bound_count; /* the first `bound_count` have processes */

    int64_t step; /* the last one closed */
    bool within_step, stopped;
    bool crowded;           /* there are more workers than can run at once */
    double window;          /* how far past global virtual time a round reaches */
    double committed_until; /* every event before this time is committed */
    bool counting;          /* this step needs a census */

    uint64_t round;
    atomic_bool dismissed, starved;
    _Alignas(CACHE_LINE) atomic_int active; /* workers with events or notices left in this round */
    atomic_int unfinished;                  /* workers that have yet to commit it */
} timeline;

enum { ALL_WORKERS = -1 };

/* Starts as zeros. */
typedef struct {
    const event *event;
    int worker;
    size_t place;
} pending_cursor;

static inline hy_id timeline_id(const timeline *line, uint32_t rank) {
    return line->dense ? rank : schema_founder(line->rules, rank);
}

/* -1 if there is no such founder. */
static inline int64_t timeline_rank(const timeline *line, hy_id id) {
    return !line->dense ? schema_rank(line->rules, id) : id >= 0 && id < line->count ? id : -1;
}

static inline size_t timeline_state_size(const timeline *line, const process *agent) {
    return line->rules->types[agent->vitals.type].size;
}

static inline size_t event_span(const event *one) { return sizeof *one + one->size; }
static inline size_t person_span(const person *who) { return sizeof *who + who->size; }

/* These four are NULL or false if memory ran out. */
timeline *timeline_new(const engine_context *context, int workers);
/* Gives a process its type and room for its state, and makes it alive. */
bool timeline_admit(timeline *line, uint32_t rank, int type);
region *timeline_region(timeline *line, uint32_t rank);
/* Its bytes are zeros. */
person *person_new(shelf *near, hy_id id, size_t size);

void timeline_free(timeline *line);
/* Moves pending events to the workers that `owners` now names, of whom there are `workers`. */
bool timeline_rebind(timeline *line, int workers);
/* Global virtual time: that of the earliest pending event, or infinity. */
double timeline_earliest(timeline *line);
/* Steps to the next pending event, in no order. False after the last. */
bool timeline_pending(const timeline *line, pending_cursor *at);
/* Adds the living among one worker's processes, which are in its cache, or among those of ALL_WORKERS. */
void timeline_count(const timeline *line, int owner, census *counted);
int64_t timeline_living(const timeline *line);
event_counts timeline_counts(const timeline *line);

/* Says so in the context, and returns false. */
bool timeline_report_starving(const timeline *line);
/* Ends the run for want of memory. Whatever may call it runs inside turn_guard. */
_Noreturn void worker_starve(worker *self);

static inline void worker_add(worker *self, buffer *list, const void *item, size_t size) {
    if (!buffer_add(list, item, size))
        worker_starve(self);
}

static inline void worker_enqueue(worker *self, queue_entry entry) {
    if (!queue_add(&self->queue, entry))
        worker_starve(self);
}

static inline void worker_sample(worker *self, sample one) {
    if (self->sampling)
        worker_add(self, &self->samples, &one, sizeof one);
}

/* The earliest pending event, or NULL. Frees the cancelled ones before it. */
static inline event *worker_next(worker *self) {
    event *next;
    while ((next = queue_first(&self->queue)) && next->cancelled) {
        queue_remove_first(&self->queue);
        shelf_give(&self->shelf, next, event_span(next));
    }
    return next;
}
