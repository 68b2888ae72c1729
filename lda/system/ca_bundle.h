/*
 * Whom the system trusts to sign certificates. If no bundle is found, the path is Debian's, and
 * whoever opens it reports that.
 */
#pragma once

/* The path of the system's CA bundle. */
const char *ca_bundle_path(void);
