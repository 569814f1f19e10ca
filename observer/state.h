/* The inside of an observer. Once it is open, only its actor changes this. */
#pragma once

#include "observer/assembly.h"
#include "observer/feed/news.h"
#include "observer/folder/run_folder.h"
#include "observer/picture/portrait.h"

#include <semaphore.h>
#include <stdatomic.h>

/* The observer's own mail. It answers the last two with a reply, or by `done` if they were not calls. */
enum {
    MAIL_FOLLOW = MAIL_CONTROL + 1, /* the lead's address */
    MAIL_TELL,                      /* time to tell the watchers of new rows, and to flush the files */
    MAIL_ASK,                       /* time to ask for a frame */
    MAIL_FINISH,                    /* an outcome */
    MAIL_CLOSE
};

/* Who watches, and when they may next have a frame. */
typedef struct {
    struct page_server *page;
    outlet *feed;
    buffer visitors; /* those who subscribe by mail */
    buffer orders;   /* kinds of mail that wait until the lead has been heard from */
    bool heard;
    bool links;          /* frames must have them */
    bool looking;        /* somebody is waiting for a frame */
    bool asked, waiting; /* a wish is with the lead; a MAIL_ASK is on its way */
    int64_t frame_began, next_frame;
} audience;

struct observer {
    hy_runtime *runtime;
    const schema *rules;
    hy_address address, lead;
    char strategy[32];
    bool watchable, framed; /* it keeps a stage; it needs frames at set steps */
    bool keep_rows, draws;
    _Atomic int64_t step;
    atomic_bool paused;
    pthread_mutex_t opening; /* held until the actor exists */
    sem_t done;
    fault error;

    stage show;
    run_folder files;
    assembly frames;
    audience watchers;
    buffer rows, picture;
    bool telling; /* a MAIL_TELL is on its way */
    bool closing; /* the final frame has begun, so live ones are out of date */
    bool finished;

    /* The final frame, while it arrives. */
    hy_address final_from;
    portrait *final_picture;
    bool final_shown;
    buffer final_pieces;
};

extern const hy_behaviour observer_behaviour;

/* All of these are for the actor. */
/* Unlocks the stage, and tells all who wait for news. */
void audience_announce(observer *one, hy_actor *self);
/* Sees all mail, and takes that of watchers, news of their end, and MAIL_ASK. */
void audience_take(observer *one, hy_actor *self, const hy_mail *mail);
/* Asks the lead for a frame, if one is needed and due. */
void audience_ask(observer *one, hy_actor *self);
/* A live frame has come whole. */
void audience_framed(observer *one, hy_actor *self);
/* Whether anybody could still see the last state. */
bool audience_present(const observer *one);
