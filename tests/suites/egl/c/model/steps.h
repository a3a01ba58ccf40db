/* The steps of the model. Each rolls the dice for its arguments. */
#ifndef STEPS_H
#define STEPS_H

#include "state.h"

void initialise(void);
void terminate(void);
void get_platform_display(void);
void change_the_mode(void);

void create_surface(void);
void destroy_surface(void);
void lock(void);
void draw(void);
void unlock(void);
void query_surface(void);
void set_swap_behavior(void);
void swap(void);
void set_damage_region(void);
void copy(void);

void create_or_destroy_context(void);
void make_current(void);
void release(void);
void use_sync_or_image(void);
void use_the_system(void);

#endif
