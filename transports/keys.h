/* A user's CURVE keys, under $XDG_CONFIG_HOME/hyla: one private pair, and the public keys that it trusts.
 * Trust goes both ways: it lets a client in, and lets this side use a server. The files are ZeroMQ
 * certificates. A keyring never changes, so any thread may use it; it reads the trusted keys at each use. */
#pragma once

#include "runtime/buffer.h"
#include "runtime/fault.h"

enum { KEY_LENGTH = 40, KEY_NAME_LENGTH = 64 };

typedef struct {
    char text[KEY_LENGTH + 1]; /* Z85 */
} curve_key;

typedef struct {
    curve_key public, secret;
} key_pair;

typedef struct {
    curve_key key;
    char name[KEY_NAME_LENGTH + 1];
} trusted_key;

typedef struct keyring {
    key_pair own;
    char folder[1024];
} keyring;

/* Creates the private pair if there is none. */
bool keyring_open(keyring *keys, fault *error);
/* Adds trusted_keys: the user's own first, then the authorised ones by name. */
bool keyring_list(const keyring *keys, buffer *trusted);
bool keyring_trusts(const keyring *keys, const char *key);
bool keyring_authorise(const keyring *keys, const curve_key *key, const char *name, fault *error);
/* `which` is a name or a key. */
bool keyring_revoke(const keyring *keys, const char *which, fault *error);

bool key_pair_new(key_pair *pair);
/* Takes a key in Z85 or in hexadecimal. False if `text` is neither. */
bool key_parse(const char *text, curve_key *key);
/* The public key in a certificate file. */
bool key_read(const char *path, curve_key *key, fault *error);
/* Hexadecimal, which unlike Z85 is safe to paste into a shell. */
void key_to_hex(const curve_key *key, char hex[65]);
/* Makes a ZeroMQ socket a CURVE client, before it connects. */
bool key_secure_client(void *socket, const key_pair *own, const curve_key *server);
