#include "transports/link.h"

enum { ACK_EVERY = LINK_WINDOW / 8, HOLD = 2 * MILLISECOND, KEPT_CAPACITY = 4 * LINK_WINDOW };

typedef struct {
    hy_address to, from;
    int32_t kind;
    uint32_t call;
    uint64_t size;
} envelope_head;

bool link_pack(buffer *bytes, const envelope *letter) {
    envelope_head head = {letter->to, letter->from, letter->kind, letter->call, letter->size};
    return buffer_reserve(bytes, sizeof head + letter->size) && buffer_add(bytes, &head, sizeof head) &&
           buffer_add(bytes, letter->data, letter->size);
}

static uint64_t stream_end(const peer_link *link) { return link->base + link->out.size; }

size_t link_backlog(const peer_link *link) { return stream_end(link) - link->acked; }

/* Moves no more than it drops, so the cost stays in proportion to the traffic. */
static void drop_acknowledged(peer_link *link) {
    size_t done = link->acked - link->base, left = link->out.size - done;
    if (!done || done < left)
        return;
    memmove(link->out.data, link->out.data + done, left);
    link->out.size = left;
    link->base = link->acked;
    if (!left && link->out.capacity > KEPT_CAPACITY)
        buffer_free(&link->out);
}

bool link_queue(peer_link *link, buffer *bytes) {
    if (!bytes->size)
        return true;
    if (!link->out.size) {
        buffer spare = link->out;
        link->out = *bytes;
        *bytes = spare;
        return true;
    }
    bool added = buffer_add(&link->out, bytes->data, bytes->size);
    bytes->size = 0;
    if (bytes->capacity > KEPT_CAPACITY)
        buffer_free(bytes);
    return added;
}

static bool owes_acknowledgement(const peer_link *link) {
    return link->received - link->reported >= ACK_EVERY;
}

int64_t link_due(const peer_link *link) {
    if (!link->heard)
        return INT64_MAX;
    return owes_acknowledgement(link) ? link->hold_until : link->last_sent + LINK_HEARTBEAT;
}

bool link_next(peer_link *link, int64_t now, frame *one) {
    uint64_t limit =
        link->acked + LINK_WINDOW < stream_end(link) ? link->acked + LINK_WINDOW : stream_end(link);
    size_t size = limit - link->sent < FRAME_BODY_MOST ? limit - link->sent : FRAME_BODY_MOST;
    if (!size && !link->owes && now < link_due(link))
        return false;
    if (!link->heard)
        link->heard = now;
    if (now >= link->hold_until)
        link->reported = link->received;
    /* Each frame has a stamp of its own, so that a slow peer shows life while it takes in a burst. */
    link->last_sent = now > link->last_sent ? now : link->last_sent + 1;
    *one = (frame){.kind = FRAME_LINK,
                   .offset = link->sent,
                   .received = link->reported,
                   .pass = link->pass,
                   .gap = link->gap,
                   .stamp = (uint64_t)link->last_sent,
                   .echo = link->their_stamp,
                   .body = size ? link->out.data + (link->sent - link->base) : NULL,
                   .size = size};
    link->sent += size;
    link->owes = false;
    return true;
}

static void take_acknowledgement(peer_link *link, const frame *one) {
    if (one->received > link->acked && one->received <= stream_end(link)) {
        link->acked = one->received;
        if (link->sent < link->acked)
            link->sent = link->acked;
        drop_acknowledged(link);
    }
    if (one->gap == link->pass + 1) {
        link->pass++;
        link->sent = link->acked;
    }
}

/* Returns how many bytes made whole envelopes. */
static size_t deliver_whole(const char *bytes, size_t size, gateway deliver, void *context, delivery *worst) {
    size_t at = 0;
    envelope_head head;
    while (size - at >= sizeof head) {
        memcpy(&head, bytes + at, sizeof head);
        if (head.size > size - at - sizeof head)
            break;
        envelope letter = {head.to, head.from, head.kind, head.call, bytes + at + sizeof head, head.size};
        delivery result = deliver(context, &letter);
        *worst = result > *worst ? result : *worst;
        at += sizeof head + head.size;
    }
    return at;
}

static delivery take_bytes(peer_link *link, const char *bytes, size_t size, gateway deliver, void *context) {
    delivery worst = DELIVERY_DONE;
    if (!link->in.size) {
        size_t used = deliver_whole(bytes, size, deliver, context, &worst);
        return used == size || buffer_add(&link->in, bytes + used, size - used) ? worst : DELIVERY_FAILED;
    }
    if (!buffer_add(&link->in, bytes, size))
        return DELIVERY_FAILED;
    size_t used = deliver_whole(link->in.data, link->in.size, deliver, context, &worst);
    link->in.size -= used;
    if (used)
        memmove(link->in.data, link->in.data + used, link->in.size);
    if (!link->in.size && link->in.capacity > KEPT_CAPACITY)
        buffer_free(&link->in);
    return worst;
}

bool link_take(peer_link *link, int64_t now, const frame *one, gateway deliver, void *context) {
    if (!link->heard || one->echo > link->echo) {
        link->heard = now;
        link->echo = one->echo;
    }
    if (one->stamp > link->their_stamp)
        link->their_stamp = one->stamp;
    take_acknowledgement(link, one);
    if (one->offset > link->received) {
        if (one->pass >= link->gap) {
            link->gap = one->pass + 1;
            link->owes = true;
        }
        return true;
    }
    size_t known = link->received - one->offset;
    if (known >= one->size)
        return true;
    link->received += one->size - known;
    delivery result = take_bytes(link, (const char *)one->body + known, one->size - known, deliver, context);
    if (result == DELIVERY_CONGESTED)
        link->hold_until = now + HOLD;
    return result != DELIVERY_FAILED;
}

void link_free(peer_link *link) {
    buffer_free(&link->out);
    buffer_free(&link->in);
}
