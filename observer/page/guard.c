#include "observer/page/guard.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/random.h>
#include <unistd.h>

static bool draw_token(guard *gate, fault *error) {
    unsigned char bytes[TOKEN_LENGTH / 2];
    if (getrandom(bytes, sizeof bytes, 0) != sizeof bytes)
        return fault_set(error, FAULT_RUN, "cannot draw a token for the page: %s", strerror(errno));
    for (size_t at = 0; at < sizeof bytes; at++)
        snprintf(gate->token + 2 * at, 3, "%02x", bytes[at]);
    return true;
}

static bool parse_place(guard *gate, const char *where, fault *error) {
    const char *colon = strrchr(where, ':'), *port = colon ? colon + 1 : where;
    size_t digits = strspn(port, "0123456789"), length = colon ? (size_t)(colon - where) : 0;
    if (port[digits] || digits > 5 || atoi(port) > 65535 || (colon && (!digits || !length)) ||
        length >= sizeof gate->host)
        return fault_set(error, FAULT_INPUT,
                         "the page cannot be served at \"%.300s\"; give a port from 0 to 65535, or HOST:PORT",
                         where);
    gate->port = atoi(port);
    snprintf(gate->host, sizeof gate->host, "%.*s", colon ? (int)length : 9, colon ? where : "127.0.0.1");
    return true;
}

static struct addrinfo *resolve(const guard *gate, fault *error) {
    char name[sizeof gate->host], port[12];
    bool bracketed = gate->host[0] == '[';
    snprintf(name, sizeof name, "%.*s", (int)strcspn(gate->host + bracketed, "]"), gate->host + bracketed);
    snprintf(port, sizeof port, "%d", gate->port);
    struct addrinfo *found = NULL,
                    wanted = {.ai_family = bracketed ? AF_INET6 : AF_INET, .ai_socktype = SOCK_STREAM};
    int status = getaddrinfo(strcmp(name, "*") == 0 ? "0.0.0.0" : name, port, &wanted, &found);
    if (status != 0)
        fault_set(error, FAULT_INPUT, "the page cannot be served at %s: %s", gate->host,
                  gai_strerror(status));
    return status == 0 ? found : NULL;
}

/* A listener on every interface is reached by the machine's name. */
static void note_address(guard *gate, int listener) {
    union {
        struct sockaddr any;
        struct sockaddr_in four;
        struct sockaddr_in6 six;
    } bound = {0};
    getsockname(listener, &bound.any, &(socklen_t){sizeof bound});
    bool six = bound.any.sa_family == AF_INET6;
    gate->port = ntohs(six ? bound.six.sin6_port : bound.four.sin_port);
    gate->loopback =
        six ? IN6_IS_ADDR_LOOPBACK(&bound.six.sin6_addr) : ntohl(bound.four.sin_addr.s_addr) >> 24 == 127;
    if (six ? IN6_IS_ADDR_UNSPECIFIED(&bound.six.sin6_addr) : bound.four.sin_addr.s_addr == 0)
        gethostname(gate->host, sizeof gate->host - 1);
}

int guard_listen(guard *gate, const char *where, fault *error) {
    struct addrinfo *place =
        parse_place(gate, where, error) && draw_token(gate, error) ? resolve(gate, error) : NULL;
    if (!place)
        return -1;
    int listener = socket(place->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener >= 0 && setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        bind(listener, place->ai_addr, place->ai_addrlen) == 0 && listen(listener, SOMAXCONN) == 0) {
        note_address(gate, listener);
    } else {
        fault_set(error, FAULT_INPUT, "the page cannot be served at %s:%d: %s; choose another port, or none",
                  gate->host, gate->port, strerror(errno));
        if (listener >= 0)
            close(listener);
        listener = -1;
    }
    freeaddrinfo(place);
    return listener;
}

/* Another site can point a name of its own at this machine, but not a number. The port is left out of it,
 * since a tunnel changes that. */
static bool host_is_ours(const guard *gate, const char *host) {
    char name[sizeof gate->host];
    size_t length = *host == '[' ? strcspn(host, "]") + (strchr(host, ']') != NULL) : strcspn(host, ":");
    const char *port = host + length + (host[length] == ':');
    if (length >= sizeof name || port[strspn(port, "0123456789")])
        return false;
    snprintf(name, sizeof name, "%.*s", (int)length, host);
    return strcasecmp(name, gate->host) == 0 || strcasecmp(name, "localhost") == 0 ||
           strcmp(name, "127.0.0.1") == 0 || strcmp(name, "[::1]") == 0 ||
           (!gate->loopback && (*name == '[' || inet_pton(AF_INET, name, &(struct in_addr){0}) == 1));
}

bool guard_admits(const guard *gate, const char *host, const char *origin) {
    return host && host_is_ours(gate, host) &&
           (!origin || (strncmp(origin, "http://", 7) == 0 && strcasecmp(origin + 7, host) == 0));
}

bool guard_finds_token(const guard *gate, const char *text) {
    if (strnlen(text, TOKEN_LENGTH) < TOKEN_LENGTH)
        return false;
    unsigned difference = 0;
    for (size_t at = 0; at < TOKEN_LENGTH; at++)
        difference |= (unsigned char)(text[at] ^ gate->token[at]);
    return difference == 0;
}
