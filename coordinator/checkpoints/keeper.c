#include "coordinator/checkpoints/keeper.h"

#include "coordinator/checkpoints/checkpoint.h"
#include "coordinator/checkpoints/format.h"
#include "coordinator/checkpoints/layout.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
    hy_address sender; /* 0 until the share starts */
    bool ended;
} share;

/* The checkpoint being written. After an error it has no file, but takes mail to the end. */
typedef struct {
    bool begun;
    int64_t step;
    FILE *file;
    uint64_t sum;
    fault error;
    share shares[MAX_NODES];
} draft;

typedef struct {
    buffer folder, draft_path;
    run_block run;
    buffer founders, settings, layout;
    int64_t last_step; /* that this keeper finished, or -1 */
    draft draft;
} keeper;

static void drop_file(keeper *self) {
    if (!self->draft.file)
        return;
    fclose(self->draft.file);
    self->draft.file = NULL;
    unlink(self->draft_path.data);
}

/* Takes the cause from errno. */
static void give_up(keeper *self) {
    fault_set(&self->draft.error, FAULT_RUN,
              "cannot write the checkpoint of step %" PRId64 " in %s: %s; earlier checkpoints are untouched",
              self->draft.step, self->folder.data, strerror(errno));
    drop_file(self);
}

static void write_bytes(keeper *self, const void *bytes, size_t size) {
    if (self->draft.file && size && fwrite(bytes, size, 1, self->draft.file) != 1)
        give_up(self);
}

static void write_block(keeper *self, block_kind kind, int node, const void *body, size_t size) {
    block head = {.kind = kind, .node = (uint32_t)node, .size = size};
    self->draft.sum = head.sum = block_sum(&head, body, self->draft.sum);
    write_bytes(self, &head, sizeof head);
    write_bytes(self, body, size);
}

/* Some file systems cannot sync a folder, and say EINVAL. */
static bool sync_folder(const char *folder, const char *relative) {
    int base = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int target = base < 0 ? -1 : openat(base, relative, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool synced = target >= 0 && (fsync(target) == 0 || errno == EINVAL);
    int cause = errno;
    if (target >= 0)
        close(target);
    if (base >= 0)
        close(base);
    errno = cause;
    return synced;
}

static void begin_draft(keeper *self, const frame_mark *mark) {
    drop_file(self);
    self->draft = (draft){.begun = true, .step = mark->step};
    if (mkdir(self->folder.data, 0777) == 0)
        sync_folder(self->folder.data, "..");
    unlink(self->draft_path.data);
    self->draft.file = fopen(self->draft_path.data, "wxe");
    if (!self->draft.file)
        give_up(self);
    self->run.step = mark->step;
    self->run.nodes = (uint32_t)mark->nodes;
    write_bytes(self, &checkpoint_head, sizeof checkpoint_head);
    write_block(self, BLOCK_RUN, 0, &self->run, sizeof self->run);
    write_block(self, BLOCK_FOUNDERS, 0, self->founders.data, self->founders.size);
    write_block(self, BLOCK_SETTINGS, 0, self->settings.data, self->settings.size);
    write_block(self, BLOCK_LAYOUT, 0, self->layout.data, self->layout.size + 1);
}

static void start_share(keeper *self, hy_address sender, const frame_mark *mark) {
    const draft *now = &self->draft;
    if (!now->begun || now->step != mark->step || self->run.nodes != (uint32_t)mark->nodes ||
        now->shares[mark->node].sender)
        begin_draft(self, mark);
    self->draft.shares[mark->node].sender = sender;
}

static int node_of(const keeper *self, hy_address sender) {
    for (int node = 0; self->draft.begun && node < (int)self->run.nodes; node++)
        if (sender && self->draft.shares[node].sender == sender)
            return node;
    return -1;
}

static bool readable(const keeper *self, int64_t step) {
    fault ignored = {0};
    checkpoint *saved = checkpoint_open_step(self->folder.data, step, &ignored);
    bool opened = saved != NULL;
    checkpoint_close(saved);
    return opened;
}

/* Files of later steps are from a future that the run has gone back on. */
static void remove_other_files(const keeper *self, int64_t newest) {
    buffer steps = {0}, path = {0};
    bool listed = checkpoint_list(self->folder.data, &steps), have_previous = false;
    for (size_t i = 0; listed && i < BUFFER_COUNT(int64_t, &steps); i++) {
        int64_t step = BUFFER_ITEMS(int64_t, &steps)[i];
        if (step < newest && !have_previous && (step == self->last_step || readable(self, step)))
            have_previous = true;
        else if (step != newest && checkpoint_path(&path, self->folder.data, step))
            unlink(path.data);
    }
    buffer_free(&steps);
    buffer_free(&path);
}

static void finish_draft(keeper *self) {
    draft *now = &self->draft;
    write_block(self, BLOCK_END, 0, NULL, 0);
    now->begun = false;
    if (!now->file)
        return;
    buffer path = {0};
    if (fflush(now->file) == 0 && fsync(fileno(now->file)) == 0 &&
        checkpoint_path(&path, self->folder.data, now->step) &&
        rename(self->draft_path.data, path.data) == 0 && sync_folder(self->folder.data, ".")) {
        drop_file(self);
        remove_other_files(self, now->step);
        self->last_step = now->step;
    } else {
        give_up(self);
    }
    buffer_free(&path);
}

static const frame_mark *mark_in(const hy_mail *mail) {
    const frame_mark *mark = mail->data;
    bool valid = mail->size == sizeof *mark && mark->step >= 0 && mark->node >= 0 &&
                 mark->node < mark->nodes && mark->nodes <= MAX_NODES;
    return valid ? mark : NULL;
}

static void continue_share(keeper *self, int node, const hy_mail *mail) {
    share *own = &self->draft.shares[node];
    if (mail->kind == MAIL_CHECKPOINT_WHOLE && own->ended) {
        finish_draft(self);
    } else if (mail->kind == MAIL_PIECE && !own->ended) {
        write_block(self, BLOCK_PIECE, node, mail->data, mail->size);
    } else if (mail->kind == MAIL_FRAME_END && !own->ended) {
        write_block(self, BLOCK_SHARE_END, node, NULL, 0);
        own->ended = true;
        /* A full disk should show before any keeper of the run is told to finish. */
        if (self->draft.file && fflush(self->draft.file) != 0)
            give_up(self);
    }
}

static void handle(hy_actor *actor, void *state, const hy_mail *mail) {
    keeper *self = state;
    if (mail->kind == MAIL_FRAME_START && mark_in(mail)) {
        start_share(self, mail->from, mail->data);
    } else if (mail->kind == MAIL_END) {
        drop_file(self);
        hy_actor_reply(actor, mail, NULL, 0);
        hy_actor_exit(actor);
    } else if (mail->kind == MAIL_PIECE || mail->kind == MAIL_FRAME_END ||
               mail->kind == MAIL_CHECKPOINT_WHOLE) {
        int node = node_of(self, mail->from);
        fault stray = {0};
        if (node >= 0)
            continue_share(self, node, mail);
        else if (mail->kind !=
                 MAIL_CHECKPOINT_WHOLE) /* which every conductor sends, and the first finishes */
            fault_set(&stray, FAULT_RUN, "part of a checkpoint came without its start");
        const fault *error = stray.kind ? &stray : &self->draft.error;
        hy_actor_reply(actor, mail, error, error->kind ? sizeof *error : 0);
    }
}

static void release(void *state) {
    keeper *self = state;
    drop_file(self);
    buffer *owned[] = {&self->folder, &self->draft_path, &self->founders, &self->settings, &self->layout};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        buffer_free(owned[i]);
    free(self);
}

static bool describe_run(keeper *self, const schema *rules, const checkpoint_setting *settings,
                         size_t count) {
    const origin *given = &rules->origin;
    self->run = (run_block){.seed = rules->seed,
                            .columns = given->columns,
                            .rows = given->rows,
                            .layers = given->layers,
                            .agents_given = given->agents,
                            .links_given = given->links};
    for (size_t i = 0; i < count; i++) {
        buffer_add(&self->settings, settings[i].path, strlen(settings[i].path) + 1);
        buffer_add(&self->settings, settings[i].value, strlen(settings[i].value) + 1);
    }
    return !self->settings.failed && layout_describe(rules, &self->layout) &&
           buffer_add(&self->founders, given->founders, given->founder_ranges * sizeof(id_range));
}

hy_address keeper_spawn(hy_runtime *runtime, const char *folder, const schema *rules,
                        const checkpoint_setting *settings, size_t setting_count) {
    static const hy_behaviour behaviour = {"checkpoint keeper", handle, release};
    keeper *self = calloc(1, sizeof *self);
    if (!self)
        return 0;
    self->last_step = -1;
    bool ready = buffer_printf(&self->folder, "%s", folder) &&
                 buffer_printf(&self->draft_path, "%s/unfinished.hyla", folder) &&
                 describe_run(self, rules, settings, setting_count);
    hy_address address = ready ? hy_runtime_spawn(runtime, &behaviour, self) : 0;
    if (!address)
        release(self);
    return address;
}
