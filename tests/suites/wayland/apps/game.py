"""Three squares in pygame: in full screen, or in a window of the width and height given."""

import sys

import pygame

pygame.display.init()
size = [int(side) for side in sys.argv[1:]]
screen = pygame.display.set_mode(size or (0, 0), 0 if size else pygame.FULLSCREEN)
clock = pygame.time.Clock()
while not pygame.event.get(pygame.QUIT):
    width, height = screen.get_size()
    screen.fill("#102040")
    screen.fill("#ff0000", (0, 0, 40, 40))
    screen.fill("#00ff00", (width - 40, 0, 40, 40))
    screen.fill("#0000ff", (0, height - 40, 40, 40))
    pygame.display.flip()
    clock.tick(10)
