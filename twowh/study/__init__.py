"""Files in, validated designs out."""
