"""Three squares in pygame."""

import pygame

pygame.display.init()
screen = pygame.display.set_mode((0, 0), pygame.FULLSCREEN)
clock = pygame.time.Clock()
while not pygame.event.get(pygame.QUIT):
    width, height = screen.get_size()
    screen.fill("#102040")
    screen.fill("#ff0000", (0, 0, 40, 40))
    screen.fill("#00ff00", (width - 40, 0, 40, 40))
    screen.fill("#0000ff", (0, height - 40, 40, 40))
    pygame.display.flip()
    clock.tick(10)
