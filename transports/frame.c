#include "transports/frame.h"

#include "runtime/clock.h"

#include <msgpack.h>
#include <sys/random.h>

enum { MEMBERS = 11, FIXED_ARRAY = 0x90 };

static int append(void *bytes, const char *data, size_t size) {
    return buffer_add(bytes, data, size) ? 0 : -1;
}

bool frame_encode(const frame *one, buffer *bytes) {
    const uint64_t numbers[] = {PROTOCOL,      one->kind, one->to,  one->from,  one->offset,
                                one->received, one->pass, one->gap, one->stamp, one->echo};
    msgpack_packer packer;
    msgpack_packer_init(&packer, bytes, append);
    msgpack_pack_array(&packer, MEMBERS);
    for (int i = 0; i < MEMBERS - 1; i++)
        msgpack_pack_uint64(&packer, numbers[i]);
    msgpack_pack_bin(&packer, one->size);
    msgpack_pack_bin_body(&packer, one->body, one->size);
    return !bytes->failed;
}

/* msgpack-c allocates for the count that an array or a map claims, so it is never shown one. */
static bool is_container(unsigned char first) {
    return (first >= 0x80 && first <= 0x9f) || (first >= 0xdc && first <= 0xdf);
}

static bool next_member(const char *bytes, size_t size, size_t *at, msgpack_object_type type,
                        msgpack_object_union *value) {
    if (*at >= size || is_container((unsigned char)bytes[*at]))
        return false;
    msgpack_unpacked unpacked;
    msgpack_unpacked_init(&unpacked);
    bool found = msgpack_unpack_next(&unpacked, bytes, size, at) == MSGPACK_UNPACK_SUCCESS &&
                 unpacked.data.type == type;
    *value = unpacked.data.via;
    msgpack_unpacked_destroy(&unpacked);
    return found;
}

frame_verdict frame_decode(const void *bytes, size_t size, frame *one) {
    const unsigned char *first = bytes;
    uint64_t *const numbers[] = {&one->kind, &one->to,  &one->from,  &one->offset, &one->received,
                                 &one->pass, &one->gap, &one->stamp, &one->echo};
    msgpack_object_union value;
    size_t at = 1;
    if (!size || (*first & 0xf0) != FIXED_ARRAY ||
        !next_member(bytes, size, &at, MSGPACK_OBJECT_POSITIVE_INTEGER, &value))
        return FRAME_MALFORMED;
    if (value.u64 != PROTOCOL)
        return FRAME_FOREIGN;
    if (*first != (FIXED_ARRAY | MEMBERS))
        return FRAME_MALFORMED;
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        if (!next_member(bytes, size, &at, MSGPACK_OBJECT_POSITIVE_INTEGER, &value))
            return FRAME_MALFORMED;
        *numbers[i] = value.u64;
    }
    if (!next_member(bytes, size, &at, MSGPACK_OBJECT_BIN, &value) || at != size ||
        value.bin.size > FRAME_BODY_MOST)
        return FRAME_MALFORMED;
    one->size = value.bin.size;
    one->body = first + size - one->size;
    return FRAME_GOOD;
}

party party_new(void) {
    party who = PARTY_DAEMON;
    while (who == PARTY_DAEMON)
        if (getrandom(&who, sizeof who, 0) != sizeof who)
            who = (party)clock_now() * UINT64_C(0x9e3779b97f4a7c15);
    return who;
}
