"""The additive Gaussian model behind the joint criterion and the adjusted tests."""
