#include "observer/feed/packing.h"

#include "observer/json.h"

#include <inttypes.h>
#include <stdio.h>

static int append(void *out, const char *data, size_t size) { return buffer_add(out, data, size) ? 0 : -1; }

msgpack_packer packer_for(buffer *out) { return (msgpack_packer){out, append}; }

#define PACKER(out) (&(msgpack_packer){out, append})

void pack_map(buffer *out, size_t members) { msgpack_pack_map(PACKER(out), members); }

void pack_key(buffer *out, const char *key) {
    msgpack_pack_str(PACKER(out), strlen(key));
    buffer_add(out, key, strlen(key));
}

void pack_list(buffer *out, const char *key, size_t items) {
    pack_key(out, key);
    msgpack_pack_array(PACKER(out), items);
}

void pack_text(buffer *out, const char *key, const char *text) {
    pack_key(out, key);
    pack_key(out, text ? text : "");
}

void pack_integer(buffer *out, const char *key, int64_t value) {
    pack_key(out, key);
    msgpack_pack_int64(PACKER(out), value);
}

void pack_real(buffer *out, const char *key, double value) {
    pack_key(out, key);
    msgpack_pack_double(PACKER(out), value);
}

void pack_flag(buffer *out, const char *key, bool value) {
    pack_key(out, key);
    if (value)
        msgpack_pack_true(PACKER(out));
    else
        msgpack_pack_false(PACKER(out));
}

char *pack_column(buffer *out, const char *key, size_t size) {
    if (key)
        pack_key(out, key);
    out->failed |= size > UINT32_MAX;
    msgpack_pack_bin(PACKER(out), size);
    return out->failed ? NULL : buffer_extend(out, size);
}

/* msgpack-c allocates for as many items as a list claims, so this first sees that they are all there. */
static bool counts_hold(const unsigned char *at, size_t size) {
    /* For the leading bytes from 0xc4 to 0xdf: how many bytes hold a count, and how many others follow. */
    static const char counted[] = "1241240000000000000001242424", fixed[] = "000111481248124823591000000";
    const unsigned char *end = at + size;
    for (uint64_t awaited = 1; awaited; awaited--) {
        if (awaited > (uint64_t)(end - at))
            return false;
        unsigned lead = *at++;
        uint64_t skip = lead >= 0xa0 && lead < 0xc0 ? lead - 0xa0 : 0, count = 0;
        if (lead >= 0x80 && lead < 0xa0)
            awaited += lead < 0x90 ? 2 * (lead - 0x80) : lead - 0x90;
        if (lead >= 0xc4 && lead < 0xe0) {
            for (int left = counted[lead - 0xc4] - '0'; left > 0 && at < end; left--)
                count = count << 8 | *at++;
            if (lead >= 0xdc)
                awaited += lead >= 0xde ? 2 * count : count;
            else
                skip = lead == 0xd8 ? 17 : count + (uint64_t)(fixed[lead - 0xc4] - '0');
        }
        if (skip > (uint64_t)(end - at))
            return false;
        at += skip;
    }
    return at == end;
}

bool unpack_whole(msgpack_unpacked *tree, const void *bytes, size_t size) {
    msgpack_unpacked_init(tree);
    return size && counts_hold(bytes, size) &&
           msgpack_unpack_next(tree, bytes, size, NULL) == MSGPACK_UNPACK_SUCCESS;
}

static bool is_text(msgpack_object value, const char *text) {
    return value.type == MSGPACK_OBJECT_STR && value.via.str.size == strlen(text) &&
           memcmp(value.via.str.ptr, text, value.via.str.size) == 0;
}

msgpack_object unpack_member(msgpack_object map, const char *key) {
    for (uint32_t at = 0; map.type == MSGPACK_OBJECT_MAP && at < map.via.map.size; at++)
        if (is_text(map.via.map.ptr[at].key, key))
            return map.via.map.ptr[at].val;
    return (msgpack_object){.type = MSGPACK_OBJECT_NIL};
}

msgpack_object_array unpack_list(msgpack_object map, const char *key) {
    msgpack_object value = unpack_member(map, key);
    return value.type == MSGPACK_OBJECT_ARRAY ? value.via.array : (msgpack_object_array){0};
}

msgpack_object_bin unpack_column(msgpack_object map, const char *key) {
    msgpack_object value = unpack_member(map, key);
    return value.type == MSGPACK_OBJECT_BIN ? value.via.bin : (msgpack_object_bin){0};
}

static bool is_integer(msgpack_object value) {
    return value.type == MSGPACK_OBJECT_POSITIVE_INTEGER || value.type == MSGPACK_OBJECT_NEGATIVE_INTEGER;
}

static bool is_real(msgpack_object value) {
    return value.type == MSGPACK_OBJECT_FLOAT32 || value.type == MSGPACK_OBJECT_FLOAT64;
}

int64_t unpack_integer(msgpack_object map, const char *key) {
    msgpack_object value = unpack_member(map, key);
    return is_integer(value) ? value.via.i64 : 0;
}

double unpack_real(msgpack_object map, const char *key) {
    msgpack_object value = unpack_member(map, key);
    return is_real(value) ? value.via.f64 : (double)unpack_integer(map, key);
}

bool unpack_flag(msgpack_object map, const char *key) {
    msgpack_object value = unpack_member(map, key);
    return value.type == MSGPACK_OBJECT_BOOLEAN && value.via.boolean;
}

bool unpack_says(msgpack_object map, const char *key, const char *text) {
    return is_text(unpack_member(map, key), text);
}

static void copy_text(msgpack_object value, char *text, size_t size) {
    size_t length = value.type != MSGPACK_OBJECT_STR ? 0
                    : value.via.str.size < size      ? value.via.str.size
                                                     : size - 1;
    if (length)
        memcpy(text, value.via.str.ptr, length);
    text[length] = '\0';
}

void unpack_text(msgpack_object map, const char *key, char *text, size_t size) {
    copy_text(unpack_member(map, key), text, size);
}

/* msgpack-c refuses more than 32 levels, which bounds the recursion. */
static void add_value(buffer *out, msgpack_object value) {
    char text[1024];
    if (value.type == MSGPACK_OBJECT_ARRAY) {
        buffer_printf(out, "[");
        for (uint32_t at = 0; at < value.via.array.size; at++) {
            add_json_comma(out);
            add_value(out, value.via.array.ptr[at]);
        }
        buffer_printf(out, "]");
    } else if (value.type == MSGPACK_OBJECT_MAP) {
        buffer_printf(out, "{");
        for (uint32_t at = 0; at < value.via.map.size; at++) {
            copy_text(value.via.map.ptr[at].key, text, sizeof text);
            add_json_key(out, text);
            add_value(out, value.via.map.ptr[at].val);
        }
        buffer_printf(out, "}");
    } else if (value.type == MSGPACK_OBJECT_STR) {
        copy_text(value, text, sizeof text);
        add_json_text(out, text);
    } else if (is_integer(value)) {
        buffer_printf(out, "%" PRId64, value.via.i64);
    } else if (is_real(value)) {
        add_json_real(out, value.via.f64);
    } else {
        buffer_printf(out, value.type != MSGPACK_OBJECT_BOOLEAN ? "null"
                           : value.via.boolean                  ? "true"
                                                                : "false");
    }
}

void packed_as_json(const buffer *packed, buffer *out) {
    msgpack_unpacked tree;
    if (unpack_whole(&tree, packed->data, packed->size))
        add_value(out, tree.data);
    else
        out->failed = true;
    msgpack_unpacked_destroy(&tree);
}
