#include "daemon/node/service/porter.h"

#include "daemon/node/state_files.h"
#include "daemon/run/folder.h"

#include <stdlib.h>

typedef struct {
    porter_round round;
    hy_address folder_keeper; /* for this checkpoint, or 0 */
    int whole;                /* checkpoints so far */
} porter;

/* Each node has finished one checkpoint before any starts the next, so older attempts' are then spare. */
static void clear_earlier_attempts(const porter_round *round) {
    buffer attempts = {0};
    folder_list_ids(path_of_points(round->state, round->run).text, &attempts);
    for (size_t i = 0; i < BUFFER_COUNT(uint64_t, &attempts); i++)
        if (BUFFER_ITEMS(uint64_t, &attempts)[i] < round->attempt)
            folder_remove(
                path_of_attempt(round->state, round->run, BUFFER_ITEMS(uint64_t, &attempts)[i]).text);
    buffer_free(&attempts);
}

static void start_share(hy_actor *self, porter *own, const hy_mail *mail) {
    const hy_mail *answer =
        hy_actor_call(self, own->round.supervisor, MAIL_POINT, mail->data, mail->size, INT64_MAX);
    own->folder_keeper = answer && answer->size == sizeof(hy_address) ? *(const hy_address *)answer->data : 0;
    if (own->whole == 1)
        clear_earlier_attempts(&own->round);
    hy_actor_send(self, own->round.keeper, mail->kind, mail->data, mail->size);
    if (own->folder_keeper)
        hy_actor_send(self, own->folder_keeper, mail->kind, mail->data, mail->size);
}

static void pass_call(hy_actor *self, porter *own, const hy_mail *mail) {
    const hy_mail *answer =
        hy_actor_call(self, own->round.keeper, mail->kind, mail->data, mail->size, INT64_MAX);
    if (answer && !answer->size && own->folder_keeper)
        answer = hy_actor_call(self, own->folder_keeper, mail->kind, mail->data, mail->size, INT64_MAX);
    /* With no answer the coordinator is lost, and this process is about to end. */
    if (!answer)
        return;
    if (mail->kind == MAIL_CHECKPOINT_WHOLE) {
        own->whole++;
        if (own->folder_keeper)
            hy_actor_send(self, own->round.supervisor, MAIL_POINT_STORED, NULL, 0);
    }
    hy_actor_reply(self, mail, answer->data, answer->size);
}

static void handle(hy_actor *self, void *state, const hy_mail *mail) {
    if (mail->kind == MAIL_FRAME_START)
        start_share(self, state, mail);
    else if (mail->call)
        pass_call(self, state, mail);
}

hy_address porter_spawn(hy_runtime *runtime, porter_round round) {
    static const hy_behaviour behaviour = {"checkpoint porter", handle, free};
    porter *own = calloc(1, sizeof *own);
    if (!own)
        return 0;
    own->round = round;
    hy_address address = hy_runtime_spawn(runtime, &behaviour, own);
    if (!address)
        free(own);
    return address;
}
