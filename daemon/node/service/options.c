#include "daemon/node/service/options.h"

#include "daemon/input/number.h"
#include "daemon/input/spelling.h"
#include "daemon/scenario/normalise.h"

#include <ctype.h>
#include <errno.h>
#include <libconfig.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

/* Each but the last two is also a setting of the configuration file. */
const flag node_flags[] = {
    {"listen", "ADDR", "Where to listen; by default tcp://127.0.0.1:7400. The port * picks a free one.",
     NULL},
    {"state", "DIR", "For recovery points and detached runs; by default under $XDG_STATE_HOME/hyla.", NULL},
    {"models", "DIR", "Also run the .c and .so models in this folder.", NULL},
    {"accept-models", NULL, "Also compile and run model source sent by any key holder.", NULL},
    {"runs", "N", "The most runs at once; by default 32.", NULL},
    {"memory", "SIZE", "The most memory for all runs together, such as 16G; by default 90% of the machine's.",
     NULL},
    {"threads", "N", "The most threads for one run; by default one for each core.", NULL},
    {"temporary", NULL, "Keep state in a new folder that is removed at exit, and log only what runs print.",
     NULL},
    {"config", "FILE", "Read settings from this file; flags override it.", NULL},
    {0},
};

enum { FILE_SETTINGS = 7 };

static bool read_count(const char *name, const char *text, int least, int64_t *count, fault *error) {
    return (number_read_integer(text, count) && *count >= least && *count <= 1024) ||
           fault_set(error, FAULT_INPUT, "%s takes a whole number from %d to 1024, not \"%.80s\"", name,
                     least, text);
}

static bool read_size(const char *text, int64_t *bytes, fault *error) {
    static const char units[] = "KMGT";
    char *end;
    double value = strtod(text, &end);
    end += strspn(end, " ");
    const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    if (unit) {
        value = ldexp(value, 10 * (int)(unit - units + 1));
        end += tolower((unsigned char)end[1]) == 'i' ? 2 : 1;
    }
    if ((*end && strcasecmp(end, "B") != 0) || !(value >= 0x1p20 && value < 0x1p62))
        return fault_set(error, FAULT_INPUT,
                         "memory takes a size from 1M up, such as 500M or 16G, not \"%.80s\"", text);
    *bytes = (int64_t)value;
    return true;
}

static bool read_switch(const char *text, bool *value, fault *error) {
    *value = !*text || strcasecmp(text, "true") == 0 || strcasecmp(text, "yes") == 0;
    return *value || strcasecmp(text, "false") == 0 || strcasecmp(text, "no") == 0 ||
           fault_set(error, FAULT_INPUT, "accept_models takes true or false, not \"%.80s\"", text);
}

/* A relative path starts from the folder of `file`, or from the current one. */
static bool read_path(const char *text, const char *file, file_path *path, fault *error) {
    char base[PATH_MAX] = "";
    if (*text != '/' && !realpath(file ? file : ".", base))
        return fault_set(error, FAULT_INPUT, "cannot tell where %.200s is: %s", text, strerror(errno));
    if (file && *base)
        *strrchr(base, '/') = 0;
    *path = path_join(base, text + (*text == '/'));
    return (*text && *path->text && strlen(path->text) < STATE_PATH_MOST) ||
           fault_set(error, FAULT_INPUT, "\"%.200s\" cannot be used as a path", text);
}

static bool set_option(node_options *options, const char *name, const char *text, const char *file,
                       fault *error) {
    if (strcmp(name, "listen") == 0)
        return endpoint_parse(text, true, &options->listen, error);
    if (strcmp(name, "state") == 0)
        return read_path(text, file, &options->state, error);
    if (strcmp(name, "models") == 0)
        return read_path(text, file, &options->models, error) &&
               (access(options->models.text, R_OK) == 0 ||
                fault_set(error, FAULT_INPUT, "cannot read the models in %s: %s", text, strerror(errno)));
    if (strcmp(name, "accept-models") == 0)
        return read_switch(text, &options->accept_models, error);
    if (strcmp(name, "runs") == 0)
        return read_count(name, text, 1, &options->runs, error);
    if (strcmp(name, "threads") == 0)
        return read_count(name, text, 0, &options->threads, error);
    if (strcmp(name, "memory") == 0)
        return read_size(text, &options->memory, error);
    options->temporary |= strcmp(name, "temporary") == 0;
    return true;
}

static bool read_setting(node_options *options, const config_setting_t *node, const char *file,
                         fault *error) {
    const char *typed = normalised_name(config_setting_name(node)), *text = config_setting_get_string(node);
    char name[64];
    snprintf(name, sizeof name, "%s", typed);
    for (char *at = name; *at; at++)
        *at = (char)(*at == '_' ? '-' : tolower((unsigned char)*at));
    guess nearest = {.typed = typed};
    for (int i = 0; i < FILE_SETTINGS; i++) {
        if (strcmp(name, node_flags[i].name) == 0)
            return text && *text ? set_option(options, name, text, file, error)
                                 : fault_set(error, FAULT_INPUT, "%s takes one value", typed);
        guess_consider(&nearest, node_flags[i].name);
    }
    return fault_set(error, FAULT_INPUT, "a node has no setting \"%.80s\"%s", typed,
                     guess_phrase(&nearest, "; hyla node --help lists them"));
}

static bool read_tree(node_options *options, const char *normal, const char *file, fault *error) {
    config_t tree;
    config_init(&tree);
    bool done =
        config_read_string(&tree, normal) ||
        fault_set(error, FAULT_INPUT, "%s:%d: %s", file, config_error_line(&tree), config_error_text(&tree));
    const config_setting_t *node;
    for (unsigned i = 0; done && (node = config_setting_get_elem(config_root_setting(&tree), i)); i++)
        done = read_setting(options, node, file, error) ||
               fault_locate(error, "%s:%d", file, config_setting_source_line(node));
    config_destroy(&tree);
    return done;
}

static bool read_file(node_options *options, const char *file, fault *error) {
    text_file text;
    buffer normal = {0};
    bool done = text_open(&text, file, error) && scenario_normalise(&text, &normal) &&
                read_tree(options, normal.data, file, error);
    text_close(&text);
    buffer_free(&normal);
    return done;
}

bool node_options_read(const arguments *given, node_options *options, fault *error) {
    *options = (node_options){.listen = {DEFAULT_NODE},
                              .runs = 32,
                              .memory = sysconf(_SC_PHYS_PAGES) / 10 * 9 * sysconf(_SC_PAGESIZE)};
    const char *file = flag_value(given, "config");
    if (file && !read_file(options, file, error))
        return false;
    for (int i = 0; i < given->flag_count; i++)
        if (!set_option(options, given->flags[i].which->name, given->flags[i].value, NULL, error))
            return false;
    return true;
}
