#include "observer/assembly.h"

/* One node's queue. Each frame in it is a `frame_head`, then pieces. */
typedef struct {
    hy_address from;
    buffer queue;
    size_t open; /* the offset of the frame that is arriving */
    bool arriving;
    int ready;
} share;

typedef struct {
    frame_mark mark;
    size_t size; /* with this head */
} frame_head;

static share *share_of(const assembly *frames, int node) {
    return &BUFFER_ITEMS(share, &frames->shares)[node];
}
static frame_head *head_at(const share *one, size_t offset) { return (void *)(one->queue.data + offset); }

static bool start_frame(assembly *frames, hy_address from, const frame_mark *mark) {
    if (mark->nodes != frames->nodes) {
        assembly_free(frames);
        for (int node = 0; node < mark->nodes; node++)
            if (!BUFFER_PUSH(share, &frames->shares, {0}))
                return false;
        frames->nodes = mark->nodes;
    }
    share *one = share_of(frames, mark->node);
    one->from = from;
    one->open = one->queue.size;
    one->arriving = BUFFER_PUSH(frame_head, &one->queue, {*mark, 0});
    return one->arriving;
}

static void end_frame(share *one, const frame_mark *mark) {
    frame_head *head = head_at(one, one->open);
    head->mark.figures = mark->figures;
    head->size = one->queue.size - one->open;
    one->arriving = false;
    one->ready++;
}

bool assembly_take(assembly *frames, const hy_mail *mail) {
    if (mail->kind == MAIL_FRAME_START)
        return start_frame(frames, mail->from, mail->data);
    for (int node = 0; node < frames->nodes; node++) {
        share *one = share_of(frames, node);
        if (one->from != mail->from || !one->arriving)
            continue;
        if (mail->kind == MAIL_PIECE)
            return buffer_add(&one->queue, mail->data, mail->size);
        end_frame(one, mail->data);
    }
    return true;
}

bool assembly_ready(const assembly *frames) {
    for (int node = 0; node < frames->nodes; node++)
        if (!share_of(frames, node)->ready)
            return false;
    return frames->nodes > 0;
}

static void apply_pieces(const share *one, int node, scene *world, bool deaths) {
    for (size_t offset = sizeof(frame_head); offset < head_at(one, 0)->size;) {
        const piece *part = (void *)(one->queue.data + offset);
        if (!deaths)
            scene_put_piece(world, part, node);
        for (size_t at = 0; deaths && part->kind == PIECE_DEATHS && at < part->count; at++)
            scene_remove(world, ((const hy_id *)piece_body(part))[at], node);
        offset += part->size;
    }
}

static void drop_oldest(share *one) {
    size_t size = head_at(one, 0)->size;
    one->queue.size -= size;
    one->open -= one->arriving ? size : 0;
    memmove(one->queue.data, one->queue.data + size, one->queue.size);
    one->ready--;
}

bool assembly_apply(assembly *frames, scene *world) {
    int64_t step = INT64_MAX;
    bool partial = false;
    int wholes = 0;
    for (int node = 0; node < frames->nodes; node++) {
        const frame_mark *mark = &head_at(share_of(frames, node), 0)->mark;
        step = mark->step < step ? mark->step : step;
        partial |= mark->partial;
        wholes += mark->whole;
        world->figures[node] = mark->figures;
    }
    world->nodes = frames->nodes;
    if (!scene_begin(world, step, partial))
        return false;
    if (wholes == frames->nodes)
        scene_doubt(world, ANY_NODE);
    for (int node = 0; wholes < frames->nodes && node < frames->nodes; node++)
        if (head_at(share_of(frames, node), 0)->mark.whole)
            scene_doubt(world, node);
    /* Arrivals come first, so that an agent that only moved to another node does not count as dead. */
    for (int node = 0; node < frames->nodes; node++)
        apply_pieces(share_of(frames, node), node, world, false);
    for (int node = 0; node < frames->nodes; node++) {
        apply_pieces(share_of(frames, node), node, world, true);
        drop_oldest(share_of(frames, node));
    }
    return scene_end(world, wholes > 0);
}

void assembly_free(assembly *frames) {
    for (int node = 0; node < frames->nodes; node++)
        buffer_free(&share_of(frames, node)->queue);
    buffer_free(&frames->shares);
    frames->nodes = 0;
}
