"""What is known of the field's pattern besides today's samples: earlier surveys and images."""
