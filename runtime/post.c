/* Sending: from an envelope to a message in a mailbox. */
#include <stdlib.h>

#include "runtime/runtime.h"

/* Pooled messages hold up to 16, 32, 96 and 224 bytes. */
enum { LARGEST_POOLED = 256 - sizeof(message) };
#define LARGEST_MAIL ((size_t)1 << 40)

/* Inlined, so that the envelope of a local send never leaves the registers. */
#define SEND_PATH static inline __attribute__((always_inline))

static int size_class(size_t size) { return (size > 16) + (size > 32) + (size > 96); }

void post_init(hy_runtime *runtime) {
    static const size_t room[MESSAGE_CLASSES] = {16, 32, 96, LARGEST_POOLED};
    for (int i = 0; i < MESSAGE_CLASSES; i++)
        pool_init(&runtime->messages[i], sizeof(message) + room[i], 1U << 31);
}

/* A call to memcpy costs more than the rest of sending a word or two. */
static inline void copy_data(char *to, const char *from, size_t size) {
    if (size >= 8 && size <= 16) {
        memcpy(to, from, 8);
        memcpy(to + size - 8, from + size - 8, 8);
    } else if (size) {
        memcpy(to, from, size);
    }
}

SEND_PATH message *message_new(worker *self, const envelope *letter) {
    /* AddressSanitizer sees misuse only in what comes from malloc. */
    bool pooled = self && letter->size <= LARGEST_POOLED && !ADDRESS_SANITIZER;
    int class = size_class(letter->size);
    message *mail = NULL;
    if (pooled)
        mail = pool_take(&self->runtime->messages[class], &self->messages[class]);
    else if (letter->size <= LARGEST_MAIL)
        mail = malloc(sizeof *mail + letter->size);
    if (!mail)
        return NULL;
    *mail = (message){NULL,         letter->from, address_generation(letter->to), pooled, letter->size,
                      letter->kind, letter->call};
    copy_data(mail->data, letter->data, letter->size);
    return mail;
}

/* With no worker, a pooled message is left to go with its pool. */
void message_free(worker *self, message *mail) {
    if (!mail || !mail->pooled) {
        free(mail);
    } else if (self) {
        int class = size_class(mail->size);
        pool_give(&self->runtime->messages[class], &self->messages[class], mail);
    }
}

void post_return(hy_runtime *runtime, worker *self, const envelope *letter) {
    envelope answer = {.to = letter->from, .from = letter->to, .call = letter->call};
    answer.kind = letter->kind == KIND_MONITOR ? HY_MAIL_ENDED : KIND_NO_REPLY;
    if (letter->kind == KIND_MONITOR || (letter->kind >= 0 && letter->call))
        post(runtime, self, &answer);
}

static delivery post_elsewhere(hy_runtime *runtime, worker *self, envelope letter) {
    if (letter.to && !runtime_is_local(runtime, letter.to))
        return remote_post(runtime, self, &letter);
    post_return(runtime, self, &letter);
    return DELIVERY_DONE;
}

SEND_PATH delivery route(hy_runtime *runtime, worker *self, const envelope *letter) {
    hy_actor *receiver = runtime_is_local(runtime, letter->to) ? runtime_find(runtime, letter->to) : NULL;
    if (!receiver)
        return post_elsewhere(runtime, self, *letter);
    message *mail = message_new(self, letter);
    if (!mail)
        return DELIVERY_FAILED;
    /* Atomic operations are most of a message's cost, and mail handed over directly saves its reader one. */
    if (letter->size < LOAD_BYTES && mailbox_rouse(&receiver->inbox)) {
        if (receiver->fiber)
            mailbox_push(&receiver->inbox, mail);
        else
            receiver->queue = mail;
        scheduler_wake(runtime, self, receiver);
        return DELIVERY_DONE;
    }
    uint64_t before = mailbox_push(&receiver->inbox, mail);
    if (!(before & MAILBOX_AWAKE))
        scheduler_wake(runtime, self, receiver);
    return mailbox_load(before) >= LOAD_OVER ? DELIVERY_CONGESTED : DELIVERY_DONE;
}

delivery post(hy_runtime *runtime, worker *self, const envelope *letter) {
    return route(runtime, self, letter);
}

SEND_PATH bool send_from(hy_actor *self, envelope letter) {
    fiber *own = self->fiber;
    hy_runtime *runtime = own->worker->runtime;
    letter.from = runtime->node | address_local(slot_identity(self));
    delivery outcome = route(runtime, own->worker, &letter);
    if (letter.to == letter.from)
        own->mailed_itself = true;
    else if (outcome == DELIVERY_CONGESTED)
        own->overloaded = letter.to;
    return outcome != DELIVERY_FAILED;
}

bool hy_runtime_post(hy_runtime *runtime, hy_address to, int32_t kind, const void *data, size_t size) {
    envelope letter = {.to = to, .kind = kind, .data = data, .size = size};
    return kind >= 0 && post(runtime, NULL, &letter) != DELIVERY_FAILED;
}

bool hy_actor_send(hy_actor *self, hy_address to, int32_t kind, const void *data, size_t size) {
    return kind >= 0 && send_from(self, (envelope){.to = to, .kind = kind, .data = data, .size = size});
}

bool hy_actor_reply(hy_actor *self, const hy_mail *request, const void *data, size_t size) {
    if (!request->call)
        return hy_actor_send(self, request->from, request->kind, data, size);
    envelope reply = {
        .to = request->from, .kind = KIND_REPLY, .call = request->call, .data = data, .size = size};
    return send_from(self, reply);
}

bool hy_actor_monitor(hy_actor *self, hy_address other) {
    return send_from(self, (envelope){.to = other, .kind = KIND_MONITOR});
}

typedef struct {
    timer alarm;
    envelope letter;
    char data[];
} timed_mail;

static void send_timed(worker *self, void *context) {
    timed_mail *mail = context;
    if (self)
        post(self->runtime, self, &mail->letter);
    free(mail);
}

bool hy_actor_send_after(hy_actor *self, int64_t delay, hy_address to, int32_t kind, const void *data,
                         size_t size) {
    int64_t when = clock_after(delay);
    if (kind < 0 || size > LARGEST_MAIL)
        return false;
    if (when == HY_FOREVER)
        return true;
    timed_mail *mail = malloc(sizeof *mail + size);
    if (!mail)
        return false;
    mail->alarm.action = (timer_action){send_timed, mail};
    mail->letter =
        (envelope){.to = to, .from = hy_actor_address(self), .kind = kind, .data = mail->data, .size = size};
    copy_data(mail->data, data, size);
    scheduler_arm(hy_actor_runtime(self), &mail->alarm, when);
    return true;
}
