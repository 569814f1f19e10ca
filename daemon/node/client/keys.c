/* hyla keys. */
#include "transports/keys.h"

#include "daemon/commands/command.h"
#include "daemon/commands/terminal.h"
#include "daemon/input/spelling.h"

#include <stdio.h>
#include <unistd.h>

static bool show(const keyring *keys, const arguments *given, fault *error) {
    char hex[65];
    (void)given, (void)error;
    key_to_hex(&keys->own.public, hex);
    return puts(hex) >= 0;
}

static bool list(const keyring *keys, const arguments *given, fault *error) {
    buffer trusted = {0};
    (void)given;
    bool listed = keyring_list(keys, &trusted) || fault_out_of_memory(error);
    for (size_t i = 0; i < BUFFER_COUNT(trusted_key, &trusted); i++) {
        char hex[65];
        key_to_hex(&BUFFER_ITEMS(trusted_key, &trusted)[i].key, hex);
        printf("%s  %s\n", hex, BUFFER_ITEMS(trusted_key, &trusted)[i].name);
    }
    buffer_free(&trusted);
    return listed;
}

static bool authorise(const keyring *keys, const arguments *given, fault *error) {
    const char *text = given->operands[1];
    curve_key key;
    char name[65];
    if (!key_parse(text, &key) && access(text, F_OK) != 0)
        return fault_set(
            error, FAULT_INPUT,
            "\"%.100s\" is neither a file nor a key, which is the 64 digits that hyla keys show prints",
            text);
    if (!key_parse(text, &key) && !key_read(text, &key, error))
        return false;
    key_to_hex(&key, name);
    name[8] = 0;
    const char *chosen = given->operand_count > 2 ? given->operands[2] : name;
    if (!keyring_authorise(keys, &key, chosen, error))
        return false;
    notice(terminal_notices(), "authorised as %s; the other side must authorise this one's key too", chosen);
    return true;
}

static bool withdraw(const keyring *keys, const arguments *given, fault *error) {
    return keyring_revoke(keys, given->operands[1], error);
}

static const struct {
    const char *name, *operands;
    int least, most;
    bool (*act)(const keyring *keys, const arguments *given, fault *error);
} actions[] = {{"list", "", 0, 0, list},
               {"show", "", 0, 0, show},
               {"create", "", 0, 0, show},
               {"authorise", " KEY|FILE [NAME]", 1, 2, authorise},
               {"authorize", " KEY|FILE [NAME]", 1, 2, authorise},
               {"revoke", " NAME|KEY", 1, 1, withdraw}};

static int manage(const arguments *given, fault *error) {
    guess nearest = {.typed = given->operand_count ? given->operands[0] : "list"};
    int operands = given->operand_count ? given->operand_count - 1 : 0;
    for (size_t i = 0; i < sizeof actions / sizeof *actions; i++) {
        keyring keys;
        guess_consider(&nearest, actions[i].name);
        if (strcmp(actions[i].name, nearest.typed) != 0)
            continue;
        if (operands < actions[i].least || operands > actions[i].most)
            fault_set(error, FAULT_INPUT, "write: hyla keys %s%s", actions[i].name, actions[i].operands);
        else if (keyring_open(&keys, error))
            actions[i].act(&keys, given, error);
        return error->kind;
    }
    fault_set(error, FAULT_INPUT, "hyla keys cannot \"%.80s\"%s", nearest.typed,
              guess_phrase(&nearest, "; it can list, show, create, authorise and revoke"));
    return error->kind;
}

const command keys_command = {
    "keys",
    "[ACTION]",
    0,
    3,
    "Show this user's key, and choose whose keys to trust.",
    .details = "  list                       this user's key and the authorised ones; the default\n"
               "  show, create               this user's public key, which is made at its first use\n"
               "  authorise KEY|FILE [NAME]  trust a key, as a client and as a node\n"
               "  revoke NAME|KEY            stop trusting it\n"
               "Keys are kept in $XDG_CONFIG_HOME/hyla. Running nodes follow a change at once.",
    .run = manage};
