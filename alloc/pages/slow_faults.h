/* A fault on a huge page usually costs a tenth of those on as many small pages. But it costs
 * several times more than they do if the kernel must first compact memory, or a virtual machine
 * must get the page back from its host. A short program never earns that back, so a small heap then
 * stays on small pages until they are collapsed. */
#pragma once

#include "alloc/pages/page.h"

/* For a page of fresh memory that is about to be filled. It may take the mapping lock. */
void slow_faults_avoid(const page *p);
