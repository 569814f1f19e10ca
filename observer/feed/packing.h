/* msgpack, as the feed uses it. */
#pragma once

#include "runtime/buffer.h"

#include <msgpack.h>

/* These add to a buffer, whose `failed` tells of any trouble. Those that take a key add a member of a map. */
msgpack_packer packer_for(buffer *out);
void pack_map(buffer *out, size_t members);
void pack_list(buffer *out, const char *key, size_t items);
void pack_key(buffer *out, const char *key);
void pack_text(buffer *out, const char *key, const char *text);
void pack_integer(buffer *out, const char *key, int64_t value);
void pack_real(buffer *out, const char *key, double value);
void pack_flag(buffer *out, const char *key, bool value);
/* Returns the bytes of a bin, to fill in, or NULL. `key` may be NULL, for an item of a list. */
char *pack_column(buffer *out, const char *key, size_t size);

/* Safe on any bytes, which must be one whole value. The caller destroys `tree` either way. */
bool unpack_whole(msgpack_unpacked *tree, const void *bytes, size_t size);
/* These give nil, nothing or zero for a member that is missing or of another type. */
msgpack_object unpack_member(msgpack_object map, const char *key);
msgpack_object_array unpack_list(msgpack_object map, const char *key);
msgpack_object_bin unpack_column(msgpack_object map, const char *key);
int64_t unpack_integer(msgpack_object map, const char *key);
double unpack_real(msgpack_object map, const char *key);
bool unpack_flag(msgpack_object map, const char *key);
bool unpack_says(msgpack_object map, const char *key, const char *text);
/* Cuts it to fit. */
void unpack_text(msgpack_object map, const char *key, char *text, size_t size);

/* Adds a packed value as JSON. */
void packed_as_json(const buffer *packed, buffer *out);
