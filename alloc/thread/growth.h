/* The scavenger's pass as the heap grows. It has threads share their free blocks, and pays for new
 * memory with the unused parts of old pages. When memory is short, it takes back everything. */
#pragma once

/* After an allocation that may have made the heap grow. */
void scavenge_after_growth(void);

/* What the heap has shrunk by counts as growth again. It is for a pass of the scavenger. */
void growth_forget_old_peaks(void);
