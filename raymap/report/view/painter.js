// The site, its coverage and the rays, in WebGL.

const NO_PATH = "#d9dde2";
const NEVER = 1e9;

const VERTEX_SHADER = `#version 300 es
uniform mat4 toClip;
uniform float dotSize;
in vec3 corner;
in float shade;
out vec3 place;
flat out float dotShade;
void main() {
  place = corner;
  dotShade = shade;
  gl_PointSize = dotSize;
  gl_Position = toClip * vec4(corner, 1.0);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
uniform vec4 colour, area;
uniform vec2 heights;
uniform float cut, stretch, dotSize;
uniform bool isLit, hasHeat;
uniform sampler2D heat, palette;
in vec3 place;
flat in float dotShade;
out vec4 painted;
vec3 shaded(float shade) { return texelFetch(palette, ivec2(shade + 0.5, 0), 0).rgb; }
void main() {
  vec3 scaled = place * vec3(1.0, 1.0, stretch);
  vec3 normal = normalize(cross(dFdx(scaled), dFdy(scaled)));
  vec2 share = (place.xy - area.xy) / (area.zw - area.xy);
  bool isCovered = hasHeat && share == clamp(share, 0.0, 1.0);
  if (place.z > cut) discard;
  painted = colour;
  if (isCovered) painted.rgb = shaded(255.0 * textureLod(heat, share, 0.0).r);
  if (dotSize > 0.0) {
    float radius = length(gl_PointCoord - 0.5);
    if (radius > 0.5) discard;
    painted.rgb = radius > 0.4 ? vec3(0.1) : shaded(dotShade);
  }
  // Lower is darker, which tells a floor from the roof beside it.
  float height = (place.z - heights.x) / (heights.y - heights.x);
  if (isLit && !isCovered) painted.rgb *= mix(0.84, 1.06, clamp(height, 0.0, 1.0));
  // Level ground keeps the very colours of the scale.
  vec3 sun = normalize(vec3(-0.55, -0.3, 0.8));
  if (isLit) painted.rgb *= min(0.68 + 0.32 * dot(normal, sun) / sun.z, 1.1);
}`;

const rgbOf = (hex) => [1, 3, 5].map((start) => parseInt(hex.slice(start, start + 2), 16));

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const chunks = [];
  for (const reader = stream.getReader(); ; ) {
    const { done, value } = await reader.read();
    if (done) return new Uint8Array(await new Blob(chunks).arrayBuffer());
    chunks.push(value);
  }
}

class Painter {
  constructor(gl) {
    this.gl = gl;
    this.program = gl.createProgram();
    for (const [kind, source] of [
      [gl.VERTEX_SHADER, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
    ]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.program, shader);
    }
    gl.bindAttribLocation(this.program, 0, "corner");
    gl.bindAttribLocation(this.program, 1, "shade");
    gl.linkProgram(this.program);
    if (!gl.getProgramParameter(this.program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(this.program));
    gl.useProgram(this.program);
    gl.enable(gl.DEPTH_TEST);
    gl.enable(gl.BLEND);
    gl.enable(gl.POLYGON_OFFSET_FILL);
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ONE, gl.ONE);
    gl.enableVertexAttribArray(0);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    this.ribbon = gl.createBuffer();
  }

  async load({ parts, heat, dots, scales, box }) {
    const { gl } = this;
    gl.uniform2f(this.at("heights"), box[0][2], box[1][2] + 0.1);
    this.parts = [];
    // What can be seen through comes last.
    for (const part of [...parts].sort((one, other) => other.opacity - one.opacity)) {
      this.parts.push({ ...part, ...this.buffered(await unpacked(part.corners)) });
    }
    const colours = scales.length ? [...scales[0].colours, NO_PATH] : [NO_PATH];
    this.texture("palette", 0, gl.RGB, [colours.length, 1], Uint8Array.from(colours.flatMap(rgbOf)));
    this.texture("heat", 1, gl.LUMINANCE, heat?.size ?? [1, 1], heat ? await unpacked(heat.shades) : null);
    gl.uniform4fv(this.at("area"), heat?.area ?? [0, 0, 1, 1]);
    if (dots) {
      this.dots = this.buffered(await unpacked(dots.corners));
      this.buffered(await unpacked(dots.shades));
      gl.vertexAttribPointer(1, 1, gl.UNSIGNED_BYTE, false, 0, 0);
    }
  }

  at(name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  buffered(bytes, buffer = this.gl.createBuffer()) {
    this.gl.bindBuffer(this.gl.ARRAY_BUFFER, buffer);
    this.gl.bufferData(this.gl.ARRAY_BUFFER, bytes, this.gl.STATIC_DRAW);
    return { buffer, count: bytes.byteLength / 12 };
  }

  texture(name, unit, format, [width, height], pixels) {
    const { gl } = this;
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texImage2D(gl.TEXTURE_2D, 0, format, width, height, 0, format, gl.UNSIGNED_BYTE, pixels);
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
    for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, wrap, gl.CLAMP_TO_EDGE);
    gl.uniform1i(this.at(name), unit);
  }

  paint(camera, cut, rays) {
    const { gl } = this;
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.clearColor(0.933, 0.949, 0.965, 1);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniformMatrix4fv(this.at("toClip"), true, camera.rows().flat());
    gl.uniform1f(this.at("stretch"), camera.stretch);
    for (const ray of rays) {
      const ribbon = this.buffered(ribbonOf(ray, camera), this.ribbon);
      this.draw({ ...ribbon, colour: ray.colour, isLit: false });
    }
    if (this.dots) {
      const dotSize = devicePixelRatio * clamp(300 / Math.sqrt(this.dots.count), 4, 12);
      gl.enableVertexAttribArray(1);
      this.draw({ ...this.dots, colour: NO_PATH, isLit: false, dotSize });
      gl.disableVertexAttribArray(1);
    }
    for (const part of this.parts) this.draw({ ...part, cut: part.role === "ground" ? NEVER : cut });
  }

  draw({ buffer, count, colour, role, opacity = 1, cut = NEVER, isLit = true, hasHeat = false, dotSize = 0 }) {
    const { gl } = this;
    gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
    gl.vertexAttribPointer(0, 3, gl.FLOAT, false, 0, 0);
    gl.uniform4fv(this.at("colour"), [...rgbOf(colour).map((each) => each / 255), opacity]);
    gl.uniform1f(this.at("cut"), cut);
    gl.uniform1f(this.at("dotSize"), dotSize);
    gl.uniform1i(this.at("isLit"), isLit);
    gl.uniform1i(this.at("hasHeat"), hasHeat);
    gl.depthMask(opacity === 1);
    gl.polygonOffset(0, role === "floor" ? -4 : 0);
    gl.drawArrays(dotSize ? gl.POINTS : gl.TRIANGLES, 0, count);
  }
}

// Triangles along a ray that face the camera, since WebGL's own lines are one pixel wide.
function ribbonOf({ points, share }, camera) {
  const [right, up] = camera.axes;
  const half = camera.distance * (0.0005 + 0.0009 * share);
  const corners = points.slice(1).flatMap((end, index) => {
    const start = points[index];
    const step = minus(end, start).map((each, axis) => (axis === 2 ? each * camera.stretch : each));
    const angle = Math.atan2(dot(step, up), dot(step, right));
    const side = right.map((each, axis) => half * (up[axis] * Math.cos(angle) - each * Math.sin(angle)));
    side[2] /= camera.stretch;
    const beside = (point, sign) => point.map((each, axis) => each + sign * side[axis]);
    return [beside(start, 1), beside(start, -1), beside(end, 1), beside(start, -1), beside(end, -1), beside(end, 1)];
  });
  return Float32Array.from(corners.flat());
}
