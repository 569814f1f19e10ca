/* A libFuzzer target for the frame decoder, and for a link that is given what it decodes. */
#include "transports/link.h"

#include <stdlib.h>

static delivery copy_letter(void *copy, const envelope *letter) {
    return buffer_add(copy, letter->data, letter->size) ? DELIVERY_DONE : DELIVERY_FAILED;
}

static void give_to_link(const frame *one) {
    peer_link link = {0};
    buffer waiting = {0}, delivered = {0};
    frame next;
    link_pack(&waiting, &(envelope){.data = "waiting", .size = 7});
    link_queue(&link, &waiting);
    for (int64_t now = 1; now <= 2; now++) {
        while (link_next(&link, now, &next))
            buffer_add(&waiting, next.body, next.size);
        link_take(&link, now, one, copy_letter, &delivered);
    }
    if (delivered.size > one->size)
        abort();
    link_free(&link);
    buffer_free(&waiting);
    buffer_free(&delivered);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    frame one, again;
    buffer bytes = {0};
    if (frame_decode(data, size, &one) != FRAME_GOOD)
        return 0;
    if (!frame_encode(&one, &bytes) || frame_decode(bytes.data, bytes.size, &again) != FRAME_GOOD ||
        memcmp(&one, &again, offsetof(frame, body)) != 0 || one.size != again.size ||
        memcmp(one.body, again.body, one.size) != 0)
        abort();
    buffer_free(&bytes);
    give_to_link(&one);
    return 0;
}
