#include "observer/folder/run_folder.h"

#include "observer/folder/record.h"
#include "observer/picture/snapshot.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>

static bool make_frames_folder(const run_folder *files, fault *error) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/frames", files->path);
    return mkdir(path, 0777) == 0 || errno == EEXIST ||
           fault_set(error, FAULT_RUN, "cannot make %s: %s", path, strerror(errno));
}

bool run_folder_open(run_folder *files, const schema *rules, const observer_options *options, history *past,
                     fault *error) {
    if (!options->folder)
        return true;
    *files = (run_folder){.path = strdup(options->folder),
                          .rules = rules,
                          .resumed = options->resume,
                          .with_agents = options->agents,
                          .with_links = options->links && rules->network,
                          .with_picture = options->picture,
                          .frames_every = options->frames_every};
    if (!files->path)
        return fault_out_of_memory(error);
    const char *text = options->scenario;
    return metrics_file_open(&files->metrics, files->path, rules, options->row_every, options->resume, past,
                             error) &&
           (!text || output_save(files->path, "scenario.cfg", text, strlen(text), error)) &&
           (!options->record || recorder_open(&files->tape, files->path, options->resume, error)) &&
           (!options->frames_every || make_frames_folder(files, error));
}

bool run_folder_add_row(run_folder *files, int64_t step, const double *values, fault *error) {
    return !files->path || metrics_file_add(&files->metrics, step, values, error);
}

static bool save_frame(run_folder *files, const scene *world, fault *error) {
    char name[48];
    snprintf(name, sizeof name, "frames/%08" PRId64 ".png", world->step);
    buffer file = {0};
    bool saved = snapshot_png(world, &files->placing, &file)
                     ? output_save(files->path, name, file.data, file.size, error)
                     : fault_out_of_memory(error);
    buffer_free(&file);
    return saved;
}

bool run_folder_add_frame(run_folder *files, const stage *show, fault *error) {
    int64_t step = show->world.step, every = files->frames_every;
    if (files->tape.file.path && !recorder_add(&files->tape, show, error))
        return false;
    /* Where agents keep their own clocks, the step that all have reached may pass over a multiple. */
    if (!every || step < files->next_frame || (step % every != 0 && !show->world.partial))
        return true;
    files->next_frame = step - step % every + every;
    return save_frame(files, &show->world, error);
}

void run_folder_rewind(run_folder *files) {
    recorder_rewind(&files->tape);
    files->next_frame = 0;
}

bool run_folder_flush(run_folder *files, fault *error) {
    return output_flush(&files->metrics.file, error) && output_flush(&files->tape.file, error);
}

bool run_folder_sync(run_folder *files, fault *error) {
    return output_sync(&files->metrics.file, error) && output_sync(&files->tape.file, error);
}

bool run_folder_begin_final(run_folder *files, bool partial, fault *error) {
    agents_file_free(&files->agents);
    links_file_free(&files->links);
    return !files->with_agents || agents_file_open(&files->agents, files->path, files->rules, partial, error);
}

bool run_folder_add_final(run_folder *files, const piece *one, fault *error) {
    if (!(files->with_agents || files->with_links) || one->kind != PIECE_AGENTS)
        return true;
    agent_record agent;
    for (size_t offset = 0; piece_next_agent(files->rules, one, &offset, &agent);)
        if ((files->with_agents && !agents_file_add(&files->agents, &agent, error)) ||
            (files->with_links && !links_file_add(&files->links, files->rules, &agent, error)))
            return false;
    return true;
}

bool run_folder_end_final(run_folder *files, const buffer *picture, fault *error) {
    return agents_file_close(&files->agents, error) &&
           (!files->with_links || links_file_save(&files->links, files->path, files->rules, error)) &&
           (!files->with_picture ||
            output_save(files->path, "final.png", picture->data, picture->size, error));
}

static void remove_unstarted(run_folder *files) {
    static const char *const names[] = {"scenario.cfg", "metrics.csv", RECORDING_NAME};
    for (size_t at = 0; at < sizeof names / sizeof *names; at++)
        output_remove(files->path, names[at]);
    output_remove(files->path, "frames");
}

bool run_folder_close(run_folder *files, const stage *show, const buffer *summary, int64_t last,
                      fault *error) {
    if (!files->path)
        return true;
    bool closed = (!summary->size || metrics_file_cut(&files->metrics, last, error)) &&
                  output_close(&files->metrics.file, error) && recorder_close(&files->tape, show, error);
    if (summary->size)
        return closed && output_save(files->path, "summary.json", summary->data, summary->size, error);
    if (!files->resumed && files->metrics.last < 0)
        remove_unstarted(files);
    return closed;
}

void run_folder_free(run_folder *files) {
    output_abandon(&files->metrics.file);
    agents_file_free(&files->agents);
    links_file_free(&files->links);
    recorder_free(&files->tape);
    layout_free(&files->placing);
    free(files->path);
}
