#include "coordinator/checkpoints/checkpoint.h"

#include "coordinator/checkpoints/format.h"
#include "coordinator/checkpoints/layout.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
    uint64_t offset, sum;
} position;

typedef struct checkpoint_reading {
    int file;
    uint64_t size;
    position now, first_piece;
    buffer founders, settings, setting_list, layout;
    const schema *rules;
} reading;

static bool damaged(const checkpoint *saved, fault *error, const char *why) {
    return fault_set(error, FAULT_INPUT, "%s is damaged: %s", saved->path, why);
}

static bool unreadable(const checkpoint *saved, fault *error) {
    return fault_set(error, FAULT_INPUT, "cannot read %s: %s", saved->path, strerror(errno));
}

static bool read_bytes(checkpoint *saved, void *bytes, size_t size, fault *error) {
    reading *in = saved->reading;
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(in->file, (char *)bytes + done, size - done, (off_t)(in->now.offset + done));
        if (got == 0)
            return damaged(saved, error, "it is cut short");
        if (got < 0 && errno != EINTR)
            return unreadable(saved, error);
        done += got > 0 ? (size_t)got : 0;
    }
    in->now.offset += size;
    return true;
}

static bool read_block(checkpoint *saved, block *head, buffer *body, fault *error) {
    reading *in = saved->reading;
    if (!read_bytes(saved, head, sizeof *head, error))
        return false;
    if (in->now.offset > in->size || head->size > in->size - in->now.offset)
        return damaged(saved, error, "it is cut short");
    body->size = 0;
    if (!buffer_extend(body, head->size))
        return fault_out_of_memory(error);
    if (!read_bytes(saved, body->data, body->size, error))
        return false;
    in->now.sum = block_sum(head, body->data, in->now.sum);
    return in->now.sum == head->sum || damaged(saved, error, "a checksum does not match");
}

static bool expect_block(checkpoint *saved, block_kind kind, buffer *body, fault *error) {
    block head;
    return read_block(saved, &head, body, error) &&
           (head.kind == kind || damaged(saved, error, "a block is out of place"));
}

static bool read_head(checkpoint *saved, fault *error) {
    file_head head;
    if (!read_bytes(saved, &head, sizeof head, error))
        return false;
    if (memcmp(head.magic, checkpoint_head.magic, sizeof head.magic) != 0)
        return damaged(saved, error, "it does not start as a checkpoint does");
    return head.format == CHECKPOINT_FORMAT ||
           fault_set(error, FAULT_INPUT,
                     "%s is damaged, or from a later release: it has format %" PRIu64
                     ", and this one reads format %d",
                     saved->path, head.format, CHECKPOINT_FORMAT);
}

static bool read_run(checkpoint *saved, buffer *body, fault *error) {
    if (!expect_block(saved, BLOCK_RUN, body, error))
        return false;
    const run_block *run = BUFFER_ITEMS(run_block, body);
    if (body->size != sizeof *run || run->step < 0 || run->nodes < 1 || run->nodes > MAX_NODES ||
        run->columns < 0 || run->rows < 0 || run->layers >> HY_MAX_LAYERS)
        return damaged(saved, error, "its description of the run is impossible");
    saved->step = run->step;
    saved->seed = run->seed;
    saved->nodes = (int)run->nodes;
    saved->origin = (origin){.agents = run->agents_given,
                             .links = run->links_given,
                             .layers = run->layers,
                             .columns = run->columns,
                             .rows = run->rows};
    return true;
}

static bool read_founders(checkpoint *saved, fault *error) {
    buffer *body = &saved->reading->founders;
    if (!expect_block(saved, BLOCK_FOUNDERS, body, error))
        return false;
    const id_range *ranges = BUFFER_ITEMS(id_range, body);
    size_t count = BUFFER_COUNT(id_range, body);
    hy_id end = 0;
    for (size_t i = 0; i < count; i++) {
        if (ranges[i].first < end || ranges[i].count < 1 || ranges[i].count > FIRST_NEWBORN - ranges[i].first)
            return damaged(saved, error, "its founders are out of order");
        end = ranges[i].first + ranges[i].count;
    }
    saved->origin.founders = count ? ranges : NULL;
    saved->origin.founder_ranges = count;
    return true;
}

static bool read_text(checkpoint *saved, block_kind kind, buffer *text, fault *error) {
    if (!expect_block(saved, kind, text, error))
        return false;
    bool ended = text->size ? !text->data[text->size - 1] : kind == BLOCK_SETTINGS;
    return ended || damaged(saved, error, "a text has no end");
}

static bool read_settings(checkpoint *saved, fault *error) {
    reading *in = saved->reading;
    if (!read_text(saved, BLOCK_SETTINGS, &in->settings, error))
        return false;
    for (const char *path = in->settings.data, *end = path + in->settings.size; path < end;) {
        const char *value = path + strlen(path) + 1;
        if (value == end)
            return damaged(saved, error, "a setting has no value");
        if (!BUFFER_PUSH(checkpoint_setting, &in->setting_list, {path, value}))
            return fault_out_of_memory(error);
        path = value + strlen(value) + 1;
    }
    saved->settings = BUFFER_ITEMS(checkpoint_setting, &in->setting_list);
    saved->setting_count = BUFFER_COUNT(checkpoint_setting, &in->setting_list);
    return true;
}

static bool check_shares(checkpoint *saved, buffer *body, fault *error) {
    reading *in = saved->reading;
    in->first_piece = in->now;
    for (block head; read_block(saved, &head, body, error);) {
        if (head.kind == BLOCK_END)
            return in->now.offset == in->size || damaged(saved, error, "bytes follow its end");
        if ((head.kind != BLOCK_PIECE && head.kind != BLOCK_SHARE_END) ||
            head.node >= (uint32_t)saved->nodes || saved->holds[head.node])
            return damaged(saved, error, "a block is out of place");
        saved->holds[head.node] = saved->gives[head.node] = head.kind == BLOCK_SHARE_END;
    }
    return false;
}

static bool read_file(checkpoint *saved, fault *error) {
    reading *in = saved->reading;
    struct stat status;
    in->file = open(saved->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK); /* a pipe must not hang us */
    if (in->file < 0 || fstat(in->file, &status) != 0)
        return unreadable(saved, error);
    in->size = (uint64_t)status.st_size;
    buffer body = {0};
    bool good = read_head(saved, error) && read_run(saved, &body, error) && read_founders(saved, error) &&
                read_settings(saved, error) && read_text(saved, BLOCK_LAYOUT, &in->layout, error) &&
                check_shares(saved, &body, error);
    buffer_free(&body);
    return good;
}

checkpoint *checkpoint_open(const char *path, fault *error) {
    checkpoint *saved = calloc(1, sizeof *saved);
    if (saved && (saved->reading = calloc(1, sizeof(reading))))
        saved->reading->file = -1;
    bool made = saved && saved->reading && (saved->path = strdup(path));
    if (made ? read_file(saved, error) : fault_out_of_memory(error))
        return saved;
    checkpoint_close(saved);
    return NULL;
}

void checkpoint_close(checkpoint *saved) {
    if (!saved)
        return;
    reading *in = saved->reading;
    if (in) {
        if (in->file >= 0)
            close(in->file);
        buffer_free(&in->founders);
        buffer_free(&in->settings);
        buffer_free(&in->setting_list);
        buffer_free(&in->layout);
    }
    free(in);
    free(saved->path);
    free(saved);
}

static bool next_piece(void *context, hy_actor *self, buffer *bytes, fault *error) {
    (void)self;
    checkpoint *saved = context;
    reading *in = saved->reading;
    for (block head; in->now.offset < in->size;) {
        if (!read_block(saved, &head, bytes, error))
            return false;
        if (head.kind == BLOCK_PIECE && head.node < MAX_NODES && saved->gives[head.node])
            return piece_check(in->rules, bytes->data, bytes->size, error) ||
                   fault_locate(error, "%s is damaged", saved->path);
    }
    bytes->size = 0;
    return true;
}

bool checkpoint_source(checkpoint *saved, const schema *rules, piece_source *source, fault *error) {
    reading *in = saved->reading;
    if (!layout_matches(rules, in->layout.data, error))
        return fault_locate(error, "%s", saved->path);
    in->rules = rules;
    in->now = in->first_piece;
    *source = (piece_source){next_piece, saved};
    return true;
}
