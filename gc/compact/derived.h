/* Optimised code may know an object by no address inside it. glibc's memcmp keeps one operand as
 * its distance from the other, and strchr rounds its pointer down. A collector that moves nothing
 * gets away with that while something else refers to the object; one that moves it does not. */
#pragma once

/* Pins what lies near each register of the stopped threads, and near the sum of any two. */
void derived_pointers_pin(void);
