/* Whom the system trusts to sign certificates. */
#pragma once

/* The path of the system's CA bundle. */
const char *ca_bundle_path(void);
