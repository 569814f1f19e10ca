#include "daemon/scenario/table.h"

#include "daemon/input/spelling.h"

#include <math.h>
#include <stddef.h>
#include <stdio.h>
#include <strings.h>

#define AT(member) offsetof(scenario_values, member), sizeof(((scenario_values *)0)->member)
#define MOST_STEPS 1e15

/* Rows of one section stay together. */
const setting settings_table[] = {
    {"model", SETTING_MODEL, AT(model), .help = "A bundled model, or the path of a .c or .so file."},
    {"strategy", SETTING_CHOICE, AT(run.strategy), .choices = "parallel|sequential|concurrent|actor|event",
     .help = "When changes become visible. By default parallel, or event for a model written for it."},
    {"order", SETTING_CHOICE, AT(run.order), .choices = "fixed|shuffled|random|sorted", .initial = "fixed",
     .help = "Who goes next under the sequential strategy."},
    {"messages", SETTING_CHOICE, AT(run.messages), .choices = "queued|immediate", .initial = "queued",
     .help = "Whether a message waits in an inbox. Only the sequential strategy has immediate delivery."},
    {"time_offset", SETTING_REAL, AT(run.time_offset), 0, INFINITY, .initial = "0",
     .help = "Shifts each agent's clock by a seeded amount below this."},
    {"steps", SETTING_INTEGER, AT(run.steps), 0, MOST_STEPS,
     .help = "Steps to run, or the end time under the event strategy. By default the model's own."},
    {"seed", SETTING_SEED, AT(seed), .initial = "1", .help = "Decides every random number."},

    {"params.*", SETTING_TEXT, .help = "A parameter of the model; hyla models NAME lists them."},

    {"input.agents", SETTING_PATH, AT(input.agents), .help = "A CSV file that replaces the model's agents."},
    {"input.links", SETTING_PATH, AT(input.links), .help = "An edge list that replaces the model's links."},
    {"input.layers.*", SETTING_PATH, .help = "An ESRI ASCII grid with the first values of that layer."},

    {"output.dir", SETTING_PATH, AT(output.dir), .help = "The run folder. By default runs/MODEL-TIME."},
    {"output.every", SETTING_INTEGER, AT(run.row_every), 1, MOST_STEPS, .initial = "1",
     .help = "Steps between rows of metrics.csv. The last step always has a row."},
    {"output.agents", SETTING_SWITCH, AT(output.agents), .initial = "true", .help = "Write agents.csv."},
    {"output.links", SETTING_SWITCH, AT(output.links), .initial = "false",
     .help = "Write final-links.csv, if the model has a network."},
    {"output.picture", SETTING_SWITCH, AT(output.picture), .initial = "true", .help = "Write final.png."},
    {"output.frames_every", SETTING_INTEGER, AT(output.frames_every), 0, MOST_STEPS, .initial = "0",
     .help = "Steps between PNG frames; 0 for none."},
    {"output.record", SETTING_SWITCH, AT(output.record), .initial = "false",
     .help = "Record every step, for hyla watch to replay."},
    {"output.checkpoint_every", SETTING_INTERVAL, offsetof(scenario_values, run.checkpoint_every),
     2 * sizeof(int64_t), 0, MOST_STEPS, .initial = "0",
     .help = "Steps or time between checkpoints; with 0 there is one only if the run is interrupted."},

    {"plan.threads", SETTING_INTEGER, AT(run.threads), 0, 1024, .initial = "0",
     .help = "Threads on each node; with 0, as many cores as pay off."},
    {"plan.nodes", SETTING_TEXT, AT(nodes),
     .help = "The addresses of running nodes, or how many to start on this machine, or slurm."},
    {"plan.recover", SETTING_SWITCH, AT(plan.recover), .initial = "true",
     .help = "Keep recovery points, and go on without a node that is lost. Otherwise the run fails."},
    {"plan.node_timeout", SETTING_REAL, AT(plan.node_timeout), 1, 86400, .initial = "10",
     .help = "Seconds of silence after which a node counts as lost."},
    {"plan.link_delay", SETTING_REAL, AT(plan.link_delay), 0, 10, .initial = "0",
     .help = "Seconds added to each message between nodes, to try a plan as on a slower network."},
    {"plan.sync", SETTING_CHOICE, AT(run.sync), .choices = "watches|requests", .initial = "watches",
     .help = "How nodes learn the state of each other's agents."},
    {"plan.split", SETTING_CHOICE, AT(run.split), .choices = "auto|random", .initial = "auto",
     .help = "How agents are dealt to nodes: by space, links or id, or at random."},
    {"plan.schedule", SETTING_CHOICE, AT(run.schedule),
     .choices = "lockstep|horizon|resplit|optimistic|serial",
     .help = "The order of work. By default lockstep. The event strategy takes optimistic or serial."},
    {"plan.policy", SETTING_CHOICE, AT(run.policy),
     .choices = "auto|cycle|youngest|remote_event|blocks_youngest|blocks_remote_event|goal",
     .initial = "auto", .help = "Which agent goes next under the horizon schedule."},
    {"plan.resolve", SETTING_CHOICE, AT(run.resolve), .choices = "local|incremental|closure",
     .initial = "local", .help = "How the horizon schedule frees a blocked agent."},
    {"plan.max_lead", SETTING_INTEGER, AT(run.max_lead), 0, MOST_STEPS, .initial = "0",
     .help = "Steps that one agent may run ahead of another; with 0 Hyla chooses."},
    {"plan.balance", SETTING_CHOICE, AT(run.balance), .choices = "auto|round_robin|workload|groups|medoids",
     .initial = "auto",
     .help =
         "How the event strategy shares load. In other runs, round_robin keeps borders between nodes still."},

    {"sweep.vary.*", SETTING_TEXT,
     .help = "For hyla sweep: the values of a setting, as a list, FROM:TO:STEP or FROM:TO."},
    {"sweep.seeds", SETTING_INTEGER, .min = 1, .max = 1e8, .help = "For hyla sweep: runs of each point."},
    {"sweep.samples", SETTING_INTEGER, .min = 1, .max = 1e6,
     .help = "For hyla sweep: points of a Latin hypercube over the ranges written FROM:TO."},

    {0},
};

static bool covers(const setting *row, const char *path) {
    size_t length = strlen(row->path);
    if (row->path[length - 1] != '*')
        return strcasecmp(row->path, path) == 0;
    return strncasecmp(row->path, path, length - 1) == 0 && path[length - 1];
}

static const char *last_part(const char *path) {
    const char *dot = strrchr(path, '.');
    return dot ? dot + 1 : path;
}

static void refuse_unknown(const char *path, fault *error) {
    guess nearest = {.typed = path};
    char open_row[256] = "";
    size_t length = strlen(path);
    for (const setting *row = settings_table; row->path; row++) {
        if (strncmp(row->path, path, length) == 0 && row->path[length] == '.') {
            fault_set(error, FAULT_INPUT, "%s is a section; set one of its members, such as %.*s%s", path,
                      (int)strcspn(row->path, "*"), row->path, strchr(row->path, '*') ? "NAME" : "");
            return;
        }
        if (*last_part(row->path) != '*') {
            guess_consider(&nearest, row->path);
            if (!nearest.best[0] && strcmp(last_part(row->path), last_part(path)) == 0)
                guess_prefer(&nearest, row->path);
        } else {
            snprintf(open_row, sizeof open_row, "%.*s%s", (int)strlen(row->path) - 1, row->path,
                     last_part(path));
            guess_consider(&nearest, open_row);
        }
    }
    fault_set(error, FAULT_INPUT, "there is no setting \"%.200s\"%s", path,
              guess_phrase(&nearest,
                           "; a model's parameter is params.NAME, and hyla help settings lists the rest"));
}

const setting *setting_find(const char *path, fault *error) {
    for (const setting *row = settings_table; row->path; row++)
        if (covers(row, path))
            return row;
    refuse_unknown(path, error);
    return NULL;
}

void setting_describe(const setting *row, buffer *text) {
    static const char *const words[] = {
        [SETTING_SWITCH] = "true or false",
        [SETTING_SEED] = "a whole number from 0 to 2^64 - 1",
        [SETTING_TEXT] = "text or a list",
        [SETTING_PATH] = "a path",
        [SETTING_MODEL] = "a name or a path",
        [SETTING_INTERVAL] = "a number of steps, or a time such as 30s, 10min or 2h",
    };
    if (row->kind == SETTING_CHOICE) {
        choices_describe(row->choices, text);
    } else if (row->kind == SETTING_INTEGER || row->kind == SETTING_REAL) {
        buffer_printf(text, "a %snumber from %g", row->kind == SETTING_INTEGER ? "whole " : "", row->min);
        if (row->max < MOST_STEPS)
            buffer_printf(text, " to %.15g", row->max);
    } else {
        buffer_printf(text, "%s", words[row->kind]);
    }
}
