/* An ordinary SDL2 program with OpenGL ES. It shows orange, says what it got, and ends with its
 * standard input. */
#include <SDL2/SDL.h>
#include <SDL2/SDL_opengles2.h>

#define GL(name) ((__typeof__(name) *)SDL_GL_GetProcAddress(#name))

int main(void)
{
    SDL_Window *window = NULL;
    unsigned char pixel[4] = {0};
    if (SDL_Init(SDL_INIT_VIDEO) ||
        SDL_GL_SetAttribute(SDL_GL_CONTEXT_PROFILE_MASK, SDL_GL_CONTEXT_PROFILE_ES) ||
        SDL_GL_SetAttribute(SDL_GL_CONTEXT_MAJOR_VERSION, 2) ||
        SDL_GL_SetAttribute(SDL_GL_RED_SIZE, 8) ||
        !(window = SDL_CreateWindow("", 0, 0, 640, 480, SDL_WINDOW_OPENGL)) ||
        !SDL_GL_CreateContext(window)) {
        fprintf(stderr, "%s\n", SDL_GetError());
        return 1;
    }
    SDL_ShowCursor(SDL_DISABLE);
    for (int frame = 0; frame < 3; frame++) {
        GL(glClearColor)(1, 0.4f, 0, 1);
        GL(glClear)(GL_COLOR_BUFFER_BIT);
        GL(glReadPixels)(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
        SDL_GL_SwapWindow(window);
    }
    printf("%s, %s, %s, %d %d %d\n", SDL_GetCurrentVideoDriver(), GL(glGetString)(GL_RENDERER),
           GL(glGetString)(GL_VERSION), pixel[0], pixel[1], pixel[2]);
    getchar();
    SDL_Quit();
    return 0;
}
