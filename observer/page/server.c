#include "observer/page/server.h"

#include "observer/page/guard.h"
#include "observer/page/routes.h"
#include "runtime/clock.h"

#include <stdio.h>
#include <stdlib.h>

enum { MOST_CONNECTIONS = 256, IDLE_SECONDS = 20, CONNECTION_BYTES = 1 << 16, LONGEST_BODY = 63 };
#define PARTING_TIME (2 * SECOND)

struct page_server {
    site shared;
    guard gate;
    char url[sizeof(guard) + 32];
    struct MHD_Daemon *daemon;
};

typedef struct {
    char text[LONGEST_BODY];
    size_t size;
} upload;

static enum MHD_Result send_answer(struct MHD_Connection *request, answer made) {
    static const char *const headers[][2] = {
        {"Content-Security-Policy", "default-src 'self'; base-uri 'self'; form-action 'none'; "
                                    "frame-ancestors 'none'"},
        {"Cross-Origin-Resource-Policy", "same-origin"},
        {"Referrer-Policy", "same-origin"},
        {"X-Content-Type-Options", "nosniff"},
        {"Cache-Control", "no-store"},
    };
    if (!made.response)
        return MHD_NO;
    for (size_t at = 0; at < sizeof headers / sizeof *headers; at++)
        MHD_add_response_header(made.response, headers[at][0], headers[at][1]);
    enum MHD_Result result = MHD_queue_response(request, made.status, made.response);
    MHD_destroy_response(made.response);
    return result;
}

/* The route's name, "" for the page itself, or NULL without the token. */
static const char *route_of(const guard *gate, struct MHD_Connection *request, const char *path) {
    if (strcmp(path, "/") == 0) {
        const char *token = MHD_lookup_connection_value(request, MHD_GET_ARGUMENT_KIND, "token");
        return token && guard_finds_token(gate, token) && !token[TOKEN_LENGTH] ? "" : NULL;
    }
    bool known = *path == '/' && guard_finds_token(gate, path + 1) && path[1 + TOKEN_LENGTH] == '/';
    return known ? path + TOKEN_LENGTH + 2 : NULL;
}

static answer wrong_method(const char *allowed) {
    answer made = answer_text(MHD_HTTP_METHOD_NOT_ALLOWED, "Controls take POST, and all else GET.");
    if (made.response)
        MHD_add_response_header(made.response, MHD_HTTP_HEADER_ALLOW, allowed);
    return made;
}

static const char *header(struct MHD_Connection *request, const char *name) {
    return MHD_lookup_connection_value(request, MHD_HEADER_KIND, name);
}

/* Has a status unless the request may go on. */
static answer refusal(const guard *gate, struct MHD_Connection *request, const char *name,
                      const char *method) {
    if (!guard_admits(gate, header(request, "Host"), header(request, "Origin")))
        return answer_text(MHD_HTTP_FORBIDDEN, "This page answers only to its own host and origin.");
    if (!name)
        return answer_text(MHD_HTTP_FORBIDDEN, "Open the whole URL that hyla printed, with its token.");
    const char *allowed = strcmp(name, "control") == 0 ? "POST" : "GET",
               *length = header(request, "Content-Length");
    if (strcmp(method, allowed) != 0)
        return wrong_method(allowed);
    if (length && strtoull(length, NULL, 10) > LONGEST_BODY)
        return answer_text(413, "A request's body has at most 63 bytes.");
    return (answer){0};
}

/* Called once with the headers, once for each part of the body, and once at the end. */
static enum MHD_Result handle(void *context, struct MHD_Connection *request, const char *path,
                              const char *method, const char *version, const char *data, size_t *size,
                              void **kept) {
    (void)version;
    page_server *server = context;
    const char *name = route_of(&server->gate, request, path);
    upload *body = *kept;
    if (!body) {
        answer refused = refusal(&server->gate, request, name, method);
        if (refused.status)
            return send_answer(request, refused);
        return (*kept = calloc(1, sizeof *body)) ? MHD_YES : MHD_NO;
    }
    if (!name || *size > LONGEST_BODY - body->size)
        return MHD_NO;
    if (*size) {
        memcpy(body->text + body->size, data, *size);
        body->size += *size;
        *size = 0;
        return MHD_YES;
    }
    return send_answer(request, !*name ? route_index(server->gate.token)
                                : strcmp(name, "control") == 0
                                    ? route_control(&server->shared, body->text, body->size)
                                    : route_get(&server->shared, request, name));
}

static void complete(void *context, struct MHD_Connection *request, void **kept,
                     enum MHD_RequestTerminationCode cause) {
    (void)context, (void)request, (void)cause;
    free(*kept);
    *kept = NULL;
}

page_server *page_server_new(stage *show, const char *where, fault *error) {
    page_server *server = calloc(1, sizeof *server);
    if (!server) {
        fault_out_of_memory(error);
        return NULL;
    }
    server->shared.show = show;
    int listener = guard_listen(&server->gate, where, error);
    if (listener >= 0)
        server->daemon = MHD_start_daemon(
            MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, handle,
            server, MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT,
            (unsigned)MOST_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
            MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_BYTES, MHD_OPTION_NOTIFY_COMPLETED,
            complete, NULL, MHD_OPTION_END);
    if (!server->daemon) {
        fault_set(error, FAULT_RUN, "cannot start the page's server");
        free(server);
        return NULL;
    }
    snprintf(server->url, sizeof server->url, "http://%s:%d/?token=%s", server->gate.host, server->gate.port,
             server->gate.token);
    return server;
}

const char *page_server_url(const page_server *server) { return server->url; }

void page_server_free(page_server *server) {
    if (!server)
        return;
    site *shared = &server->shared;
    stage_lock(shared->show);
    shared->closing = true;
    stage_announce(shared->show);
    stage_lock(shared->show);
    for (int64_t deadline = clock_after(PARTING_TIME); shared->streams && stage_wait(shared->show, deadline);)
        ;
    shared->closed = true;
    stage_announce(shared->show);
    MHD_stop_daemon(server->daemon);
    layout_free(&shared->placing);
    free(server);
}
