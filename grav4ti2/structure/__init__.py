"""What a program is made of: linking rows and bricks, declared or found."""
