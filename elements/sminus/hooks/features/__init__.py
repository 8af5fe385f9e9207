"""What would be wrong for our elements. Without its hook, a feature refuses them."""
