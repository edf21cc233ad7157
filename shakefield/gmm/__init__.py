"""Ground-motion models (GMMs): their registry, logic trees and conversions. The equations are in models/."""
