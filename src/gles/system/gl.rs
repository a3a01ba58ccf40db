//! The GL functions and tokens that we use.

pub use super::khronos::gl::*;
use super::table::functions;

functions! {
    /// OpenGL ES 2. Each function acts on the calling thread's current context.
    Gl {
        glAttachShader glBindAttribLocation glBindBuffer glBindFramebuffer glBindTexture glClear
        glClearColor glCompileShader glCopyTexImage2D glCopyTexSubImage2D glCreateProgram
        glCreateShader glDeleteFramebuffers glDeleteShader glDeleteTextures glDisable glDrawArrays
        glEnable glEnableVertexAttribArray glFinish glFlush glFramebufferTexture2D glGenFramebuffers
        glGenTextures glGetError glGetIntegerv glGetString glGetUniformLocation glIsTexture
        glLinkProgram glPixelStorei glReadPixels glShaderSource glTexImage2D glTexParameteri
        glTexSubImage2D glUniform1i glUseProgram glVertexAttribPointer glViewport
        glBlendFunc glBufferData glGenBuffers glScissor glUniform4fv
    }
    /// GL_EXT_robustness.
    Robustness { glGetGraphicsResetStatusEXT }
    /// OpenGL ES 3.1 and desktop OpenGL.
    Levels { glGetTexLevelParameteriv }
}
