/*
 * Tells systemd how the service is, as sd_notify(3) does. That is one datagram, and not worth a
 * dependency on libsystemd. Without NOTIFY_SOCKET nothing is sent; a failure is only logged.
 */
#pragma once

/* "state" is a line such as "READY=1". */
void systemd_notify(const char *state);
