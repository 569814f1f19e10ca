#include <stdio.h>

#include "runtime/runtime.h"

/* An answer that another node owes: to a call or, with `call` 0, to a monitor. */
typedef struct {
    hy_address asker, other;
    uint32_t call;
} expectation;

typedef struct {
    uint16_t node;
    char cause[510];
} loss;

void remote_init(remote_nodes *remote) {
    *remote = (remote_nodes){.gateway_lock = PTHREAD_RWLOCK_INITIALIZER, .lock = PTHREAD_MUTEX_INITIALIZER};
}

void remote_free(remote_nodes *remote) {
    buffer_free(&remote->expected);
    buffer_free(&remote->lost);
    pthread_rwlock_destroy(&remote->gateway_lock);
    pthread_mutex_destroy(&remote->lock);
}

void runtime_set_node(hy_runtime *runtime, uint16_t node) {
    runtime->node = (hy_address)node << ADDRESS_LOCAL_BITS;
}

uint16_t runtime_node(const hy_runtime *runtime) { return address_node(runtime->node); }

void runtime_set_gateway(hy_runtime *runtime, gateway send, void *context) {
    pthread_rwlock_wrlock(&runtime->remote.gateway_lock);
    runtime->remote.send = send;
    runtime->remote.context = context;
    pthread_rwlock_unlock(&runtime->remote.gateway_lock);
}

static const loss *find_loss(const remote_nodes *remote, uint16_t node) {
    const loss *losses = BUFFER_ITEMS(loss, &remote->lost);
    for (size_t i = 0; i < BUFFER_COUNT(loss, &remote->lost); i++)
        if (losses[i].node == node)
            return &losses[i];
    return NULL;
}

static void disappoint(hy_runtime *runtime, worker *self, expectation waiting, const char *cause) {
    envelope answer = {waiting.asker, waiting.other, waiting.call ? KIND_NO_REPLY : HY_MAIL_LOST,
                       waiting.call,  cause,         strlen(cause) + 1};
    post(runtime, self, &answer);
}

static void remove_expectation(remote_nodes *remote, size_t index) {
    expectation *all = BUFFER_ITEMS(expectation, &remote->expected);
    remote->expected.size -= sizeof *all;
    all[index] = all[BUFFER_COUNT(expectation, &remote->expected)];
}

bool remote_forget(remote_nodes *remote, hy_address asker, hy_address other, uint32_t call) {
    bool found = false;
    pthread_mutex_lock(&remote->lock);
    const expectation *all = BUFFER_ITEMS(expectation, &remote->expected);
    for (size_t i = BUFFER_COUNT(expectation, &remote->expected); !found && i-- > 0;)
        if ((found = all[i].asker == asker && all[i].other == other && all[i].call == call))
            remove_expectation(remote, i);
    pthread_mutex_unlock(&remote->lock);
    return found;
}

static delivery through_gateway(remote_nodes *remote, const envelope *letter) {
    pthread_rwlock_rdlock(&remote->gateway_lock);
    delivery outcome = remote->send ? remote->send(remote->context, letter) : DELIVERY_DONE;
    pthread_rwlock_unlock(&remote->gateway_lock);
    return outcome;
}

delivery remote_post(hy_runtime *runtime, worker *self, const envelope *letter) {
    remote_nodes *remote = &runtime->remote;
    expectation waiting = {letter->from, letter->to, letter->call};
    bool asks = letter->kind == KIND_MONITOR || (letter->kind >= 0 && letter->call);
    pthread_mutex_lock(&remote->lock);
    const loss *lost = find_loss(remote, address_node(letter->to));
    if (lost && asks)
        disappoint(runtime, self, waiting, lost->cause);
    bool noted = lost || !asks || buffer_add(&remote->expected, &waiting, sizeof waiting);
    pthread_mutex_unlock(&remote->lock);
    if (!noted)
        return DELIVERY_FAILED;
    return lost ? DELIVERY_DONE : through_gateway(remote, letter);
}

static bool is_welcome(hy_runtime *runtime, const envelope *letter) {
    remote_nodes *remote = &runtime->remote;
    if (!runtime_is_local(runtime, letter->to))
        return false;
    if (letter->kind == HY_MAIL_ENDED)
        return !letter->call && remote_forget(remote, letter->to, letter->from, 0);
    if (letter->kind < 0 && (letter->kind > KIND_MONITOR || letter->kind < KIND_NO_REPLY))
        return false;
    pthread_mutex_lock(&remote->lock);
    bool lost = letter->from && find_loss(remote, address_node(letter->from));
    pthread_mutex_unlock(&remote->lock);
    return !lost;
}

delivery runtime_deliver(hy_runtime *runtime, const envelope *letter) {
    return is_welcome(runtime, letter) ? post(runtime, NULL, letter) : DELIVERY_DONE;
}

void runtime_lose_node(hy_runtime *runtime, uint16_t node, const char *cause) {
    remote_nodes *remote = &runtime->remote;
    loss lost = {.node = node};
    snprintf(lost.cause, sizeof lost.cause, "%s", cause);
    pthread_mutex_lock(&remote->lock);
    if (!find_loss(remote, node))
        buffer_add(&remote->lost, &lost, sizeof lost);
    for (size_t i = BUFFER_COUNT(expectation, &remote->expected); i-- > 0;) {
        expectation waiting = BUFFER_ITEMS(expectation, &remote->expected)[i];
        if (address_node(waiting.other) == node) {
            remove_expectation(remote, i);
            disappoint(runtime, NULL, waiting, lost.cause);
        }
    }
    pthread_mutex_unlock(&remote->lock);
}
