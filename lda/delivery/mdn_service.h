/*
 * Loading GMime costs an agent more than the rest of its delivery, so it has the service judge a
 * request for an MDN, and build the MDN. Nothing here fails: without an answer, the agent does both
 * itself. The exchange is framed as in lda/directory/wire.h, and only one release understands it:
 *
 *     request:  mdn-VERSION  (judge POLICY | build DISPOSITION)  FACTS
 *     answer:   done  (REASON | "" | REPORT)
 *           or  declined
 */
#pragma once

#include "lda/delivery/delivery.h"
#include "report/mdn.h"

/* As mdn_refusal(). False if there is no answer. */
bool mdn_service_judge(struct delivery *delivery, const struct facts *facts, const char **refusal);

/* As mdn_build(), for an MDN that has only a disposition. False if there is no answer. */
bool mdn_service_build(struct delivery *delivery, const struct facts *facts,
                       enum disposition disposition, struct bytes *report);

/* Whether a request on the lookup socket is one of these, from any release. */
bool mdn_service_is_request(struct bytes request);

/*
 * The service's side. It holds the directory's password, so it reads a message only for a peer of
 * its own account, which could read that password anyway. As root it reads none.
 */
struct bytes mdn_service_answer(struct arena *arena, int peer_fd, struct bytes request);
