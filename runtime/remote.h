/* How a runtime reaches actors on other nodes. Whoever carries envelopes between runtimes need not look
 * inside: calls, replies, monitors and end notices are envelopes like any other. */
#pragma once

#include <hyla/actor.h>

/* An address is a 16-bit node number above a 48-bit part that only that node can read. */
enum { ADDRESS_LOCAL_BITS = 48 };

static inline uint16_t address_node(hy_address address) { return (uint16_t)(address >> ADDRESS_LOCAL_BITS); }

/* Carry every field unchanged. Envelopes from one node to another must arrive in order, once. */
typedef struct {
    hy_address to, from; /* `from` is 0 for mail from outside any actor */
    int32_t kind;        /* may be below 0 */
    uint32_t call;       /* ties a reply to its call */
    const void *data;    /* borrowed, with any alignment */
    size_t size;
} envelope;

typedef enum {
    DELIVERY_DONE,
    DELIVERY_CONGESTED, /* taken, but the sender should slow down */
    DELIVERY_FAILED     /* memory ran out */
} delivery;

/* Called from any thread, several at once, with no lock of the runtime's held. It copies what it needs and
 * does not wait for the network. An actor whose send is congested pauses briefly before its next mail. */
typedef delivery (*gateway)(void *context, const envelope *letter);

/* Gives the runtime its node number, 0 until then. Only before the first spawn. */
void runtime_set_node(hy_runtime *runtime, uint16_t node);
uint16_t runtime_node(const hy_runtime *runtime);
/* Has `send` called with everything for other nodes; with NULL, that is dropped. For any thread, at any time
 * except from inside the gateway. When it returns, the earlier gateway is no longer in use. */
void runtime_set_gateway(hy_runtime *runtime, gateway send, void *context);
/* Takes in an envelope from another node, and copies its data. For any thread that is not a worker. An
 * address or a kind that means nothing here is dropped. Congested means that the receiver is overloaded. */
delivery runtime_deliver(hy_runtime *runtime, const envelope *letter);
/* Declares a node gone for good. Monitors of its actors, present and future, get HY_MAIL_LOST with `cause`;
 * calls to them return NULL; mail to and from them is dropped. For any thread. */
void runtime_lose_node(hy_runtime *runtime, uint16_t node, const char *cause);
