/* Starting either library. */
#pragma once

/* The constructor's work, for a caller that cannot wait for it. Later calls do nothing. */
void library_start(void);
