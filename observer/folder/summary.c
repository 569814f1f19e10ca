#include "observer/json.h"
#include "observer/observer.h"

#include <inttypes.h>

static void add_count(buffer *text, const char *key, int64_t count) {
    buffer_printf(text, ",\n  \"%s\": %" PRId64, key, count);
}

static void add_metrics(buffer *text, const schema *rules, const outcome *end) {
    const char *separator = "";
    buffer_printf(text, ",\n  \"metrics\": {");
    for (int at = 0; at < rules->metric_count; at++)
        if (!rules->metrics[at].declared->hidden) {
            buffer_printf(text, "%s", separator);
            add_json_text(text, rules->metrics[at].declared->name);
            buffer_printf(text, ": ");
            add_json_real(text, end->metrics[at]);
            separator = ", ";
        }
    buffer_printf(text, "}");
}

static void add_traffic(buffer *text, const outcome *end) {
    node_figures all = {0};
    for (const node_figures *node = end->figures; node < end->figures + end->nodes; node++) {
        all.messages += node->messages;
        all.bytes += node->bytes;
        all.rounds = node->rounds > all.rounds ? node->rounds : all.rounds;
    }
    buffer_printf(text,
                  ",\n  \"traffic\": {\"messages\": %" PRId64 ", \"bytes\": %" PRId64 ", \"rounds\": %" PRId64
                  "}",
                  all.messages, all.bytes, all.rounds);
}

static void add_seconds(buffer *text, const char *before, double seconds) {
    buffer_printf(text, "%s", before);
    add_json_real(text, round(seconds * 1e9) / 1e9);
}

static void add_nodes(buffer *text, const outcome *end) {
    buffer_printf(text, ",\n  \"nodes\": [");
    for (const node_figures *node = end->figures; node < end->figures + end->nodes; node++) {
        buffer_printf(text,
                      "%s\n    {\"agents\": %" PRId64 ", \"updates\": %" PRId64 ", \"messages\": %" PRId64
                      ", \"bytes\": %" PRId64 ", \"rounds\": %" PRId64,
                      node == end->figures ? "" : ",", node->agents, node->updates, node->messages,
                      node->bytes, node->rounds);
        add_seconds(text, ", \"busy_seconds\": ", node->busy_seconds);
        add_seconds(text, ", \"blocked_seconds\": ", node->blocked_seconds);
        buffer_printf(text, "}");
    }
    buffer_printf(text, "\n  ]");
}

const char *ending_name(int32_t how) {
    static const char *const names[] = {"steps", "condition", "stopped", "suspended", "failed"};
    return names[how >= ENDED_STEPS && how < ENDED_FAILED ? how : ENDED_FAILED];
}

bool summary_write(buffer *text, const schema *rules, const char *strategy, const outcome *end) {
    buffer_printf(text, "{\n  \"format\": 1,\n  \"version\": \"" HYLA_VERSION "\",\n  \"model\": ");
    add_json_text(text, rules->model->name);
    buffer_printf(text, ",\n  \"strategy\": ");
    add_json_text(text, strategy);
    buffer_printf(text, ",\n  \"seed\": %" PRIu64 ",\n  \"ended\": \"%s\"", rules->seed,
                  ending_name(end->ending));
    add_count(text, "steps", end->steps);
    add_count(text, "agents", end->agents);
    add_count(text, "updates", end->updates);
    add_count(text, "pending", end->pending);
    add_count(text, "dropped", end->dropped);
    buffer_printf(text, ",\n  \"partial\": %s", end->partial ? "true" : "false");
    if (end->partial)
        add_count(text, "lockstep_updates", end->lockstep_updates);
    if (rules->model->events) {
        add_count(text, "committed", end->committed);
        add_count(text, "rolled_back", end->rolled_back);
    }
    add_seconds(text, ",\n  \"seconds\": ", end->seconds);
    buffer_printf(text, ",\n  \"digest\": \"%016" PRIx64 "\"", end->digest);
    add_metrics(text, rules, end);
    add_traffic(text, end);
    add_count(text, "threads", end->threads);
    add_nodes(text, end);
    return buffer_printf(text, "\n}\n") && !text->failed;
}
