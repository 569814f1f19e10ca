/* For models that say `.events = true`. Include hyla/model.h rather than this file.
 *
 * An agent's `start` schedules its first events, and `receive` handles each one. Events at the same time go
 * by generation, then by the sender's id, then in the order of sending. An event's generation is 0, or one
 * more than that of its cause if no time lies between them. hy_send is hy_schedule with no delay.
 *
 * `receive` may be run, undone and run again, so it must change nothing but through Hyla.
 */
#ifndef HYLA_EVENT_H
#define HYLA_EVENT_H

#include "declare.h"

/* Copies up to 1 MB for the `receive` of `to`. `delay` is finite and not negative. */
HY_API void hy_schedule(hy_agent *self, hy_id to, double delay, const void *data, size_t size);

/* ---- People: records that an agent, then called a region, holds and shares. They have ids of their own.
 * ---- */

/* Makes a resident of `size` zero bytes, up to 16 MB. */
HY_API hy_id hy_person_new(hy_agent *self, size_t size);

/* The people who live here, and those whom other regions share with this one. Both lists go by id. */
HY_API int64_t hy_resident_count(hy_agent *self);
HY_API hy_id hy_resident(hy_agent *self, int64_t index);
HY_API int64_t hy_guest_count(hy_agent *self);
HY_API hy_id hy_guest(hy_agent *self, int64_t index);
/* The region where a resident or a guest lives; HY_NOBODY for anyone else. */
HY_API hy_id hy_person_home(hy_agent *self, hy_id id);
/* Of a resident or a guest, in bytes. */
HY_API size_t hy_person_size(hy_agent *self, hy_id id);

/* These two work in place, on a resident or a guest. The pointer is aligned to 16 bytes, shows later writes,
 * and is valid until the model's function returns. Never write through it. */
HY_API const void *hy_person_read(hy_agent *self, hy_id id);
HY_API void hy_person_write(hy_agent *self, hy_id id, size_t offset, const void *data, size_t size);

/* The rest are for residents. The other region's guests change by an event with no delay, which its `receive`
 * does not see. Sharing twice, or with oneself, changes nothing. */
HY_API void hy_share(hy_agent *self, hy_id id, hy_id with);
HY_API void hy_unshare(hy_agent *self, hy_id id, hy_id with);
/* The person leaves now, and its shares end. After `delay` it lives in `to`, whose `receive` gets the data.
 */
HY_API void hy_migrate(hy_agent *self, hy_id id, hy_id to, double delay, const void *data, size_t size);
/* Ends the person and its shares. */
HY_API void hy_person_remove(hy_agent *self, hy_id id);

#endif
