#include "daemon/node/client/enquiry.h"

#include "runtime/clock.h"

typedef struct {
    int64_t repeat, patience;
} timing;

/* On a slow line the repeats of a large part would queue behind it, and dialling anew would throw it away.
 * But a node that has not answered yet needs them: each key that is tried loses what was sent. */
static timing timing_of(const enquiry *asking, const frame *request) {
    bool large = request->kind == REQUEST_UPLOAD || request->kind == REQUEST_FILE;
    bool known = asking->count == 1 && strcmp(asking->asked->text, asking->answerer.text) == 0;
    return large && known ? (timing){10 * SECOND, 30 * SECOND} : (timing){500 * MILLISECOND, 10 * SECOND};
}

static void take_refusal(enquiry *asking, const connection *line, const frame *one) {
    if (!one)
        connection_explain(line, &asking->refusal);
    else if (one->from == PARTY_DAEMON)
        fault_set(&asking->refusal, FAULT_RUN, "node %s refused: %.*s", line->where.text, (int)one->size,
                  (const char *)one->body);
    else
        fault_set(&asking->refusal, FAULT_INPUT, "%.*s", (int)one->size, (const char *)one->body);
}

static void hear(void *context, const connection *line, const frame *one) {
    enquiry *asking = context;
    int from = 0;
    while (from < asking->count && strcmp(asking->asked[from].text, line->where.text) != 0)
        from++;
    if (from == asking->count ||
        (one && one->echo != asking->stamp && (one->echo || one->kind != FRAME_REFUSAL)))
        return;
    if (!one || one->kind == FRAME_REFUSAL) {
        asking->replies[from] = REPLY_REFUSED;
        take_refusal(asking, line, one);
    } else if (one->kind == FRAME_ABSENT) {
        asking->replies[from] = REPLY_ABSENT;
    } else if (one->kind == FRAME_ANSWER) {
        asking->replies[from] = REPLY_ANSWERED;
        asking->answerer = line->where;
        asking->server = line->server;
        asking->answer.size = 0;
        if (buffer_add(&asking->answer, one->body, one->size) && buffer_add(&asking->answer, "", 1))
            asking->answer.size--;
    }
}

bool enquiry_open(enquiry *asking, fault *error) {
    *asking = (enquiry){.board = {.uplink.socket = -1, .heard = hear, .context = asking}};
    keyring keys;
    return keyring_open(&keys, error) &&
           caller_open(&asking->board.who, party_new(), &keys.own, &keys, error);
}

/* The first node with such a reply, or -1. */
static int first_with(const enquiry *asking, reply_kind kind) {
    for (int i = 0; i < asking->count; i++)
        if (asking->replies[i] == kind)
            return i;
    return -1;
}

/* What the run itself refuses, it would refuse by way of any node. */
static bool settled(const enquiry *asking) {
    return first_with(asking, REPLY_ANSWERED) >= 0 || first_with(asking, REPLY_NONE) < 0 ||
           asking->refusal.kind == FAULT_INPUT;
}

static void send_to_silent(enquiry *asking, const buffer *bytes, bool again) {
    for (int i = 0; i < asking->count; i++) {
        if (asking->replies[i] != REPLY_NONE)
            continue;
        if (again)
            switchboard_revive(&asking->board, &asking->asked[i]);
        switchboard_send(&asking->board, &asking->asked[i], NULL, bytes->data, bytes->size);
    }
}

static reply_kind conclude(const enquiry *asking, fault *error) {
    int silent = first_with(asking, REPLY_NONE);
    if (asking->answer.failed)
        return fault_out_of_memory(error);
    if (first_with(asking, REPLY_ANSWERED) >= 0)
        return REPLY_ANSWERED;
    if (asking->refusal.kind) {
        fault_set(error, asking->refusal.kind, "%s", asking->refusal.text);
        return REPLY_REFUSED;
    }
    if (silent < 0)
        return REPLY_ABSENT;
    fault_set(error, FAULT_RUN, "node %s does not answer; is hyla node running there?",
              asking->asked[silent].text);
    return REPLY_NONE;
}

reply_kind enquiry_ask(enquiry *asking, const endpoint *nodes, int count, frame request, fault *error) {
    buffer bytes = {0};
    request.from = asking->board.who.self;
    request.stamp = ++asking->stamp;
    asking->asked = nodes;
    asking->count = count < MAX_NODES ? count : MAX_NODES;
    asking->refusal = (fault){0};
    memset(asking->replies, 0, sizeof asking->replies);
    asking->answer.failed |= !frame_encode(&request, &bytes);
    timing times = timing_of(asking, &request);
    int64_t began = clock_now(), repeat = began;
    while (!asking->answer.failed && !settled(asking) && clock_now() - began < times.patience) {
        if (clock_now() >= repeat) {
            send_to_silent(asking, &bytes, repeat > began);
            repeat = clock_now() + times.repeat;
        }
        switchboard_wait(&asking->board, -1, repeat);
    }
    buffer_free(&bytes);
    return conclude(asking, error);
}

void enquiry_close(enquiry *asking) {
    switchboard_close(&asking->board);
    buffer_free(&asking->answer);
}
